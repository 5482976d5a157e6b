"""The pages that a folder has brought along, which know things that its files do not, such as yanks."""

from ...._errors import OperationError, Wheel2Error
from .. import ledger, pages
from . import log
from .folder import Folder

HTML, V1_HTML, V1_JSON = "text/html", "application/vnd.pypi.simple.v1+html", "application/vnd.pypi.simple.v1+json"
#: The first is for a client with no preference.
MEDIA_TYPES = HTML, V1_HTML, V1_JSON

# The names with `v1` are bandersnatch's.
_NAMES = {
    HTML: (pages.HTML, "index.v1_html"),
    V1_HTML: ("index.v1_html", pages.HTML),
    V1_JSON: ("index.v1_json", pages.JSON),
}


class OwnPages:
    """The project "" stands for the list of projects. The methods block."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        #: By path, the stamp of a page that lies beside a ledger, and what `_yanks_if_from_index` made of it.
        self._verdicts: dict[str, tuple[str | None, pages.Yanks | None]] = {}

    def are_complete(self) -> bool:
        """A folder with its own list of projects is a whole index, and is never searched for wheels."""
        return bool(self.of(""))

    def of(self, project: str) -> dict[str, str]:
        """The paths of the project's pages, by media type.

        Those of `wheel2 index` are passed over, because they do not list a converted zip. Only their `yanks` count.
        """
        if not self._folder.has(pages.FOLDER):
            return {}
        # With `hash-index`, bandersnatch groups the projects by their first letter.
        for place in (f"{project}/", f"{project[0]}/{project}/") if project else ("",):
            found: dict[str, str] = {}
            for media_type, names in _NAMES.items():
                for path in (f"{pages.FOLDER}/{place}{name}" for name in names):
                    if (
                        media_type not in found
                        and self._folder.locate(path)
                        and self._yanks_if_from_index(path) is None
                    ):
                        found[media_type] = path
            if found:
                return found
        return {}

    def yanks(self, project: str) -> pages.Yanks:
        """What has been marked as yanked on either page that `wheel2 index` wrote for the project."""
        paths = filter(self._folder.locate, (f"{pages.FOLDER}/{project}/{name}" for name in pages.NAMES))
        return tuple(yank for path in paths for yank in self._yanks_if_from_index(path) or ())

    def read(self, path: str) -> bytes:
        file = self._folder.open(path)
        if file is None:
            raise OperationError("not-found", "the page has just been removed")
        try:
            return file.read(0, file.size)
        except Wheel2Error as error:
            log.warn("serve", path, error)
            raise
        finally:
            file.release()

    def _yanks_if_from_index(self, path: str) -> pages.Yanks | None:
        if not self._folder.has(ledger.PATH):
            return None
        stamp = self._folder.stamp_of_either(path)
        if path not in self._verdicts or self._verdicts[path][0] != stamp:
            page = self.read(path)
            try:
                self._verdicts[path] = stamp, pages.yanks_on(page) if pages.is_ours(page) else None
            except Wheel2Error as error:
                log.warn("serve", path, error)
                raise
        return self._verdicts[path][1]
