"""What `doctor` says of the descriptor store where systemd cannot be asked. tests/vm has the rest."""

import json


def store_checks(desk):
    checks = json.loads(desk.run("doctor", "-p", desk.profile, "--json").out)["checks"]
    return [(check["result"], check["next_step"]) for check in checks if check["subject"] == "descriptor store"]


def test_with_no_service_it_says_when_to_ask_again(desk):
    assert store_checks(desk) == [("skipped", "start the service with this profile, then run `seqengine doctor` again")]


def test_a_simulated_service_holds_no_lines_and_is_not_blamed(desk):
    service = desk.serve()
    assert [result for result, _ in store_checks(desk)] == ["skipped"]
    assert "descriptor store" not in service.err


def test_a_board_with_no_lines_needs_no_store(desk, pytestconfig):
    tied = (pytestconfig.rootpath / "tests/vm/guest/profiles/tied.toml").read_text()
    desk.profile.write_text(tied.replace("bus = 0", 'bus = "absent adapter"'))
    assert store_checks(desk) == []
