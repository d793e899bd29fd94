from tisvep.journal.activity import ActivityTracker


def test_a_pause_that_is_over_is_no_longer_awaited():
    tracker = ActivityTracker(virtual=True)
    tracker.note(0, "pause", {"seconds": 1.5})
    assert tracker.current().lines() == ["waiting for the end of a pause: 0 s of at most 1.5 s"]
    tracker.note(1.5, "request", {"id": "a", "node": "one", "message": "detectMigration", "fields": {}})
    tracker.note(150, "reply", {"id": "a", "fields": {"STATUS": "OK"}})
    assert tracker.current().lines() == []
