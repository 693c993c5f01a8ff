"""What the server will not do, whoever asks."""

import io
import socket
import zipfile

import pytest

from missions.cli import main
from missions.serve import routes, uploads

TABLE = b"id,lat,lon\nA,47.001,11.001\n"


def test_it_listens_on_loopback_at_a_new_address_each_time(serve):
    first, second = serve(), serve()
    assert first.server._socket.getsockname()[0] == "127.0.0.1"
    assert first.address.path != second.address.path
    assert first.request(second.address.path)[0] == 403


def test_only_its_own_page_is_answered(serve):
    served = serve()
    own, port = served.address.netloc, served.address.port
    for headers in ({}, {"Origin": f"http://{own}"}, {"Host": f"localhost:{port}"}):
        assert served.request("api/open", "{}", **headers)[0] == 200
    for headers in (
        {"Host": f"rebound.example:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "null"},
        {"Origin": f"http://{own}.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
    ):
        assert served.request("api/open", "{}", **headers)[0] == 403, headers
    for path in ("/", "/api/open", "/edit/main.js", served.address.path[:-2] + "/"):
        assert served.request(path)[0] == 403, path
    assert served.request("edit/../server.py")[0] == 404


def test_no_file_outside_the_mission_is_read(serve, mission_file, folder, tmp_path):
    (tmp_path / "private.csv").write_bytes(TABLE)
    (folder / "unnamed.csv").write_bytes(TABLE)
    (folder / "uploads").mkdir()
    (folder / "uploads/link.csv").symlink_to(tmp_path / "private.csv")
    served = serve(mission_file)
    assert served.call("terrain")["cell_m"] == pytest.approx(20, abs=0.1)
    for source in (
        "../private.csv",
        str(tmp_path / "private.csv"),
        "unnamed.csv",
        "uploads/../../private.csv",
        "uploads/link.csv",
    ):
        assert "mission's" in served.call("layer", 400, role="targets", source=source)["error"]
        served.change({"layers": [{"role": "launch", "source": source}]}, expect=400)
    for setting in ("out", "targets"):
        served.change({"settings": {setting: str(tmp_path)}}, expect=400)


def test_no_link_leads_a_write_out_of_the_folder(serve, folder, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (folder / "uploads").symlink_to(tmp_path / "elsewhere")
    assert "leads out" in serve().upload({"a.csv": TABLE}, expect=400)["error"]
    assert not list((tmp_path / "elsewhere").iterdir())


def test_an_upload_cannot_name_other_files(serve, land, folder):
    vrt = f"""<VRTDataset rasterXSize="2" rasterYSize="2">
        <VRTRasterBand dataType="Float32" band="1">
        <SimpleSource><SourceFilename>{land.raster(half_m=100)}</SourceFilename></SimpleSource>
        </VRTRasterBand></VRTDataset>""".encode()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("tile.tif", vrt)
    served = serve()
    for files in ({"a.vrt": vrt}, {"a.tif": vrt}):
        assert "is a VRT" in served.upload(files, expect=400)["error"]
    assert "is XML" in served.upload({"tiles.zip": packed.getvalue()}, expect=400)["error"]
    for name in ("../a.csv", "..\\a.csv", "/a.csv", ".hidden.csv", "a\0.csv", "NUL.csv"):
        assert "plain file name" in served.upload({name: TABLE}, expect=400)["error"]
    assert not (folder / "uploads").exists()


def test_a_dropped_mission_is_not_taken_for_a_layer(serve):
    served, mission = serve(), b'terrain = "dem.tif"\nlaunch = "47, 11"\n'
    assert "sightroute serve job.toml" in served.upload({"job.toml": mission}, expect=400)["error"]
    answer = served.upload({"job.toml": mission, "a.csv": TABLE})
    assert ([each["name"] for each in answer["found"]], len(answer["problems"])) == (["a.csv"], 1)


def test_requests_have_their_stated_limits(serve, folder, monkeypatch):
    served = serve()
    too_many = {f"{n}.csv": b"" for n in range(uploads.MAX_FILES + 1)}
    assert "at most 100 files" in served.upload(too_many, expect=413)["error"]
    status, body = served.request(f"api/upload?name=a.tif&size={uploads.MAX_BYTES + 1}", b"")
    assert (status, b"1,024 MiB" in body) == (413, True)
    assert served.request("api/upload?name=a.csv&size=5", TABLE)[0] == 413
    assert served.request("api/upload?name=a.csv&size=500", TABLE)[0] == 400
    monkeypatch.setattr(routes, "MAX_REQUEST_BYTES", 1000)
    served.change({"settings": {"priority": "x" * 1000}}, expect=413)
    assert [path.name for path in folder.rglob("*") if path.is_file()] == ["draft.json"]


def test_a_malformed_request_gets_a_reason(serve):
    served = serve()
    for body in ("[]", "{", "[" * 100_000, '{"box": [1, 2]}', '{"box": [0, 5, 1, 4]}'):
        status, answer = served.request("api/relief", body)
        assert (status, b'"error"' in answer) == (400, True), body
    assert "no longer kept" in served.call("review", 400, number=7)["error"]


def test_the_command_says_why_it_cannot_start(folder, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "give another" in capsys.readouterr().err
    (folder / "job.toml").write_text("dornes = 3")
    assert main(["serve", "job.toml", "--no-browser", "--port", "0"]) == 2
    assert "drones" in capsys.readouterr().err
