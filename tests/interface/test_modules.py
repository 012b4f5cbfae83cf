"""The address of the browser's modules."""

import re
import shutil

from components.serving import modules
from components.serving.server import dashboard


def test_a_change_to_any_module_moves_them_all_and_only_the_current_address_may_be_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(modules, "FOLDER", shutil.copytree(modules.FOLDER, tmp_path / "modules"))
    client = dashboard().server.test_client()

    def entry():
        return re.search(r'<script type="module" src="(.*?)"', client.get("/").text)[1]

    before = entry()
    with (modules.FOLDER / "dom.js").open("a") as file:
        file.write("// An update.\n")
    after = entry()
    assert after != before
    with client.get(after) as current, client.get(before) as outdated:
        assert current.mimetype == "text/javascript" and current.cache_control.max_age == modules.YEAR_SECONDS
        assert outdated.cache_control.no_cache
