"""What the tests of the three delayless pages share."""

from engine.errors import InputError
from engine.gallery import GALLERY
from tests.studies.buttons import after

SINGLE = {"formulation": "single_loop"}
SMALL_PLANTS = [*(key for key, entry in GALLERY.items() if len(entry.A) <= 4), "scalar", "typed"]


def last(snapshots):
    *_, result = snapshots
    return result


def outcome(study, settings):
    """The tone, the words and the actions of a verdict or a refusal."""
    try:
        verdict = study.run(settings).verdict
    except InputError as error:
        return "refused", str(error), error.actions
    return verdict.tone, f"{verdict.headline} {verdict.text}", verdict.actions


def check_refusal(study, settings, cause):
    """A "no" names its cause, and each of its actions makes it a "yes"."""
    tone, words, actions = outcome(study, settings)
    assert tone != "yes" and cause in words and actions, words
    for action in actions:
        assert set(action.changes) <= set(settings.specs())
        assert outcome(study, after(settings, action))[0] == "yes", action


def check_plant(study, kind, plant):
    """Choosing it brings settings that work, on either loop. Only the paper's plant opens on the single one."""
    for more in ({}, SINGLE):
        settings = kind.changed(dict(kind.complete()), {"plant": plant, **more})
        assert outcome(study, settings)[0] == "yes"
        assert settings.single == (plant == "delayless" or more == SINGLE)
