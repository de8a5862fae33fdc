"""`autoq vite`: the other end of the package in integrations/vite. One line of JSON answers each line.

Vite names an asset as soon as it meets it, and only at the end are all the images known. So it asks twice:
    {"describe": PATH}       what decides the file's bytes besides its content; null if nothing
    {"optimize": [PATH...]}  the copies, which last until the next request, and what to print
"""

import json
import sys
from contextlib import ExitStack
from typing import Any

from autoq.batch.discover import SourceFinder
from autoq.cli import options
from autoq.codecs.versions import versions
from autoq.config import Recipes, load_config
from autoq.errors import AutoqError, UsageError, cause_of
from autoq.formats import is_image_name
from autoq.plugins.copies import SAME_NAMES, optimized_copies
from autoq.storage import locate

PROTOCOL_VERSION = 1


def vite(protocol: int, config: options.Config = None) -> None:
    """Serve one build of the Vite plugin, on stdin and stdout."""
    if protocol != PROTOCOL_VERSION:
        raise UsageError("autoq and vite-plugin-autoq do not match; install both from the same release")
    recipes = None
    with ExitStack() as lasting:
        for line in sys.stdin.buffer:
            lasting.close()
            try:
                request = json.loads(line)
                recipes = recipes or Recipes(load_config(config), SAME_NAMES)
                if "describe" in request:
                    reply: dict[str, Any] = {"recipe": _described(request["describe"], recipes)}
                else:
                    images = filter(is_image_name, request["optimize"])
                    copies = lasting.enter_context(optimized_copies(images, config or True))
                    reply = {key: getattr(copies, key) for key in ("files", "failures", "notes", "summary")}
            except (AutoqError, OSError) as error:
                reply = {"error": cause_of(error)}
            print(json.dumps(reply), flush=True)


def _described(path: str, recipes: Recipes) -> str | None:
    for source in SourceFinder(recipes.config).find([locate(path)]) if is_image_name(path) else ():
        recipe = recipes.for_path(source.folder.glob_prefix + source.name)
        return json.dumps([recipe.as_json(), versions()], sort_keys=True)
    return None
