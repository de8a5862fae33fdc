"""Staticfiles storages that optimize images during `collectstatic`."""

import inspect
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.contrib.staticfiles import storage as staticfiles
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, Storage
from django.core.management import CommandError

from autoq.errors import AutoqError

if TYPE_CHECKING:
    from django.contrib.staticfiles.management.commands.collectstatic import Command

    from autoq.plugins.copies import Copies

__all__ = ["AutoqManifestStaticFilesStorage", "AutoqMixin", "AutoqStaticFilesStorage"]

log = logging.getLogger("autoq")

Found = dict[str, tuple[Storage, str]]  # each collected name, and where its source is


class AutoqMixin(Storage):
    """Put it before any staticfiles storage, which then post-processes the optimized images."""

    def __init__(
        self, *args: Any, config: str | os.PathLike[str] | None = None, strict: bool = False, **kwargs: Any
    ) -> None:
        self._autoq_config = config
        self._autoq_strict = strict
        super().__init__(*args, **kwargs)

    def post_process(self, paths: Found, dry_run: bool = False, **options: Any) -> Iterator[Any]:
        # Every web process loads the storage, and only collectstatic needs the rest of autoq.
        from autoq.plugins.copies import optimized_copies

        sources = {} if dry_run else dict(self._image_sources(paths))
        try:
            with optimized_copies(sources.values(), self._autoq_config or True) as copies:
                self._report(copies)
                files, optimized = copies.files, {}
                for name, source in sources.items():
                    # The source too may be due: collectstatic keeps what earlier settings made.
                    wanted = Path(files.get(source, source))
                    self._replace(name, wanted.read_bytes())
                    if source in files:
                        optimized[name] = FileSystemStorage(wanted.parent), wanted.name
                if post_process := getattr(super(), "post_process", None):
                    yield from post_process(paths | optimized, dry_run=dry_run, **options)
                else:
                    yield from ((name, name, True) for name in optimized)
        except AutoqError as error:
            raise CommandError(f"autoq: {error}") from None

    def _image_sources(self, paths: Found) -> Iterator[tuple[str, str]]:
        from autoq.formats import is_image_name
        from autoq.plugins.copies import is_source_itself

        for name, (storage, path) in paths.items():
            if is_image_name(name) and (source := _local_file(storage, path)):
                target = _local_file(self, name)
                if not (target and is_source_itself(target, source)):
                    yield name, source

    def _replace(self, name: str, data: bytes) -> None:
        if self.exists(name):
            if self.size(name) == len(data):
                with self.open(name) as file:
                    if file.read() == data:
                        return
            self.delete(name)  # after --link this removes the link, and not the source
        self.save(name, ContentFile(data))

    def _report(self, copies: "Copies") -> None:
        if self._autoq_strict and copies.failures:
            raise CommandError("\n".join(f"autoq: {failure}" for failure in copies.failures))
        for line in (*copies.failures, *copies.notes):
            log.warning("autoq: %s", line)
        log.info("autoq: %s", copies.summary)
        if copies.rows and (command := _running_collectstatic()):
            for line in copies.savings:
                command.log(f"autoq: {line}", level=2)
            command.log(f"autoq: {copies.summary}", level=1)


class AutoqStaticFilesStorage(AutoqMixin, staticfiles.StaticFilesStorage):
    """Optimized images under their own names."""


class AutoqManifestStaticFilesStorage(AutoqMixin, staticfiles.ManifestStaticFilesStorage):  # type: ignore[misc]
    """Optimized images, with names hashed from the optimized bytes."""


def _running_collectstatic() -> "Command | None":
    """Found among the callers, since Django tells a storage neither the verbosity nor the stream."""
    from django.contrib.staticfiles.management.commands.collectstatic import Command

    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if isinstance(caller := frame.f_locals.get("self"), Command):
            return caller
    return None


def _local_file(storage: Storage, name: str) -> str | None:
    try:
        path = os.path.abspath(storage.path(name))
    except NotImplementedError:
        return None
    return path if os.path.isfile(path) else None
