"""The files of settings that go with a MAVLink mission."""

from missions.write.folder import export, save
from tests.missions.write.handmade import valley, valley_route


def read(folder, format, firmware):
    (path,) = folder.glob(f"parameters/{format}/drone-1-sortie-1.{firmware}.*")
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    if format == "waypoints":
        return {name: float(value) for name, value in (line.split(",") for line in lines)}
    rows = [line.split("\t") for line in lines]
    return {name: {"2": int, "6": int, "9": float}[kind](value) for _, _, name, value, kind in rows}


def test_copter_gets_its_return_height_in_the_names_and_units_of_each_version(tmp_path):
    export(valley(), tmp_path, "waypoints")
    old, new = (read(tmp_path, "waypoints", f"copter-{version}") for version in ("4.6", "4.7"))
    assert (old.pop("RTL_ALT"), old.pop("WPNAV_RADIUS")) == (8800, 200)
    assert (new.pop("RTL_ALT_M"), new.pop("WP_RADIUS_M")) == (88, 2)
    assert old == new == {"WP_YAW_BEHAVIOR": 0, "RTL_CONE_SLOPE": 0}


def test_copters_fence_is_only_the_polygons_and_only_where_the_file_has_some(tmp_path):
    export(valley(), tmp_path / "zone", "qgc-ardupilot,waypoints")
    export(valley(places=[]), tmp_path / "open", "qgc-ardupilot")
    fenced = read(tmp_path / "zone", "qgc-ardupilot", "copter-4.6")
    assert (fenced["FENCE_ENABLE"], fenced["FENCE_TYPE"]) == (1, 4)
    assert "FENCE_ENABLE" not in read(tmp_path / "zone", "waypoints", "copter-4.6")
    assert "FENCE_ENABLE" not in read(tmp_path / "open", "qgc-ardupilot", "copter-4.6")


def test_px4_has_its_limits_raised_before_its_rates_and_never_lowered(tmp_path):
    export(valley(settings={"speed": 14, "climb_rate": 2.5}), tmp_path, "qgc-px4")
    values = read(tmp_path, "qgc-px4", "px4")
    assert list(values.items())[:4] == [
        *(("MPC_XY_VEL_MAX", 14), ("MPC_Z_VEL_MAX_DN", 3)),
        *(("MPC_Z_V_AUTO_UP", 2.5), ("MPC_Z_V_AUTO_DN", 3)),
    ]
    assert (values["TRIG_MODE"], values["RTL_RETURN_ALT"]) == (4, 88)
    integers = {name for name, value in values.items() if isinstance(value, int)}
    assert integers == {"TRIG_MODE", "MNT_MODE_IN", "MIS_MNT_YAW_CTL", "RTL_CONE_ANG"}


def test_a_new_plan_removes_the_old_parameter_files_and_no_others(tmp_path, monkeypatch):
    monkeypatch.setattr("missions.write.map.page.render", lambda mission: "map")
    save(valley(valley_route(), valley_route(number=2, start_s=900)), tmp_path, "waypoints,qgc-px4")
    (tmp_path / "parameters/waypoints/tuning.param").write_text("mine")
    save(valley(), tmp_path, "qgc-px4")
    left = {path.name for path in tmp_path.glob("parameters/*/*")}
    assert left == {"tuning.param", "drone-1-sortie-1.px4.params"}
