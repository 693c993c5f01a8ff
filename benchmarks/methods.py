"""Every published method beside its thesis's figures."""

from benchmarks import classic_methods, core_methods, variant_methods

if __name__ == "__main__":
    core_methods.main()
    classic_methods.main()
    variant_methods.main()
