"""Our files against readers and samples that others wrote."""

import json
import socket

import pytest

from missions.write.folder import export
from tests.missions.write.flights.replay import dji_document, mavlink_items
from tests.missions.write.handmade import valley, valley_route


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    formats = ["qgc-px4", "qgc-ardupilot", "waypoints", "dji-pilot", "litchi"]
    route = valley_route()
    del route.vertices[-1]
    route.lane((0, 200, 40), spacing_m=25, yaw=0)
    route.to(0, 0, 40).to(400, 0, 40).past((0.5, 90, -40)).home()
    written = export(valley(route), tmp_path_factory.mktemp("flights"), formats)
    return {path.parent.name: path for path in written if path.parent.parent.name == "flights"}


@pytest.fixture(scope="module")
def mission_raw():
    """MAVSDK imports a mission only for a connected autopilot, so one heartbeat stands for it."""
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw
    from pymavlink.dialects.v20 import common

    link = common.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = link.heartbeat_encode(common.MAV_TYPE_QUADROTOR, common.MAV_AUTOPILOT_PX4, 0, 0, 0)
    station = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with socket.socket(type=socket.SOCK_DGRAM) as autopilot, mavsdk.Mavsdk(station) as sdk:
        autopilot.bind(("127.0.0.1", 0))
        autopilot.settimeout(30)
        sdk.add_any_connection(f"udpout://127.0.0.1:{autopilot.getsockname()[1]}")
        _, address = autopilot.recvfrom(1024)
        autopilot.sendto(heartbeat.pack(link), address)
        yield MissionRaw(sdk.first_autopilot(30))


@pytest.mark.parametrize("format", ["qgc-px4", "qgc-ardupilot", "waypoints"])
def test_mavsdk_imports_every_item(files, mission_raw, format):
    path = files[format]
    if format == "waypoints":
        imported = mission_raw.import_mission_planner_mission(str(path))
    else:
        imported = mission_raw.import_qgroundcontrol_mission(str(path))
        assert [item.command for item in imported.geofence_items] == [5002] * 4
    ours = mavlink_items(format, path.read_bytes())
    theirs = imported.mission_items[format == "waypoints" :]
    assert [item.command for item in theirs] == [command for command, _, _ in ours]
    for item, (_, frame, params) in zip(theirs, ours, strict=True):
        if frame == 3:
            assert (item.x / 1e7, item.y / 1e7, item.z) == pytest.approx(params[4:], abs=2e-5)


def test_pymavlink_loads_the_waypoints_and_knows_each_command(files):
    mavwp = pytest.importorskip("pymavlink.mavwp")
    from pymavlink.dialects.v20.ardupilotmega import enums

    loader = mavwp.MAVWPLoader()
    loader.load(str(files["waypoints"]))
    home, *items = loader.wpoints
    assert (home.frame, home.x, home.y, home.z) == (0, 44.4, -103.8, 1500)
    assert len(items) == len(mavlink_items("waypoints", files["waypoints"].read_bytes()))
    assert min(item.z for item in items) == -150
    assert {enums["MAV_CMD"][item.command].name.removeprefix("MAV_CMD_") for item in items} == {
        *("NAV_TAKEOFF", "NAV_WAYPOINT", "NAV_DELAY", "NAV_LAND", "CONDITION_YAW"),
        "CONDITION_DISTANCE",
        *("DO_CHANGE_SPEED", "DO_MOUNT_CONTROL", "DO_DIGICAM_CONTROL", "DO_SET_CAM_TRIGG_DIST"),
    }


def element_paths(root):
    """Every kind of element, in order, but for the parameters of actions."""
    return list(
        dict.fromkeys(
            "/".join(step.tag for step in (*reversed([*element.iterancestors()]), element))
            for element in root.xpath("//*[not(ancestor::actionActuatorFuncParam)]")
        )
    )


@pytest.mark.parametrize("name", ["template.kml", "waylines.wpml"])
def test_dji_pilot_has_every_element_of_djis_sample_in_its_order(files, data, name):
    sample = dji_document((data / "formats/samples/dji-mavic3e.kmz").read_bytes(), name)
    ours = dji_document(files["dji-pilot"].read_bytes(), name)
    assert ours.nsmap == sample.nsmap
    expected = element_paths(sample)
    assert [path for path in element_paths(ours) if path in expected] == expected
    for function in ("gimbalRotate", "takePhoto"):
        query = f"(//action[actionActuatorFunc='{function}'])[1]/actionActuatorFuncParam/*"
        theirs = [param.tag for param in sample.xpath(query) if param.tag != "fileSuffix"]
        assert [param.tag for param in ours.xpath(query)][: len(theirs)] == theirs


def test_litchi_and_qgc_have_the_fields_of_their_samples(files, data):
    samples = data / "formats/samples"
    header = (samples / "litchi.csv").read_text().splitlines()[0]
    assert files["litchi"].read_text().splitlines()[0] == header
    ours, theirs = (
        json.loads(p.read_text()) for p in (files["qgc-px4"], samples / "qgc-simple.plan")
    )
    assert ours.keys() == theirs.keys() and ours["mission"].keys() == theirs["mission"].keys()
    assert ours["mission"]["items"][0].keys() == theirs["mission"]["items"][0].keys()
