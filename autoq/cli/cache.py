"""`autoq cache info` and `autoq cache clear`."""

from typing import TYPE_CHECKING

import typer

from autoq.cli import options
from autoq.config import load_config, split_options

if TYPE_CHECKING:
    from autoq.batch.cache import Cache

cache = typer.Typer(
    no_args_is_help=True,
    help="""Show or empty the cache.

    \b
    Examples:
      autoq cache info
      autoq cache clear --cache-dir .autoq-cache
    """,
)


@cache.command()
def info(
    context: typer.Context,
    cache_dir: options.CacheDir = None,
    config: options.Config = None,
    no_config: options.NoConfig = False,
) -> None:
    """Show where the cache is and how full."""
    from autoq.report.words import printable, size

    found = _chosen_cache(context)
    usage = found.usage()
    print(f"Folder:  {printable(found.folder.shown)}")
    print(f"Results: {usage.results:,}")
    print(f"Size:    {size(usage.size)} of at most {size(found.max_size)}")


@cache.command()
def clear(
    context: typer.Context,
    cache_dir: options.CacheDir = None,
    config: options.Config = None,
    no_config: options.NoConfig = False,
) -> None:
    """Remove every entry. Other files in the folder stay."""
    from autoq.report.words import counted, printable, size

    found = _chosen_cache(context)
    usage = found.usage()
    found.clear()
    folder = printable(found.folder.shown)
    print(f"Removed {counted(usage.results, 'result')} ({size(usage.size)}) from {folder}")


def _chosen_cache(context: typer.Context) -> "Cache":
    from autoq.batch.run import configured_cache

    configured = load_config(options.config_choice(context.params)).run_options
    return configured_cache({**configured, **split_options(options.given_options(context.params))[1]})
