"""Presses a page's presets and remedies, without a browser."""

import pytest

from components.catalogue import page_at
from engine import InputError, studies
from engine.studies.lookup import settings_for


def preset(route, label):
    return next(action.changes for action in page_at(route).presets if action.label == label)


def after(settings, action):
    """The settings after the user presses an action's button."""
    return settings.changed(dict(settings), action.changes)


def follow(route, given, action):
    """The result after the user presses an action's button."""
    return studies.run(route, **dict(after(settings_for(route, given), action)))


def assert_refused_with_a_remedy(study, settings, cause):
    """`study` takes settings, and returns something with a verdict."""
    with pytest.raises(InputError, match=cause) as refusal:
        study(settings)
    remedy = refusal.value.actions[0]
    assert set(remedy.changes) <= set(settings.specs()) and study(after(settings, remedy)).verdict


def assert_run_refused_with_a_remedy(route, given, cause):
    assert_refused_with_a_remedy(
        lambda settings: studies.run(route, **dict(settings)), settings_for(route, given), cause
    )
