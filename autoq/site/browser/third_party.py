"""Which stylesheets and scripts of other hosts a page can be measured without, judged by their URLs.

Whatever is not listed here may affect the layout.
"""

import re
from urllib.parse import urlsplit


def _hosts(names: str) -> re.Pattern[str]:
    """A host or one below it, with the start of a path where one is given."""
    return re.compile(rf"([\w.-]+\.)?({'|'.join(map(re.escape, names.split()))})(?![\w.])")


def _packages(names: str) -> re.Pattern[str]:
    """A whole folder or file name, less its version and suffixes."""
    return re.compile(rf"/@?({'|'.join(names.split())})([@.-]v?\d[\w.-]*|(\.\w+)*\.(m?js|css))?(/|$)")


_FONT_HOSTS = _hosts("""
    fonts.googleapis.com fonts.bunny.net fonts.cdnfonts.com api.fontshare.com typekit.net fast.fonts.net
    cloud.typography.com rsms.me fontawesome.com code.iconify.design cdn.lineicons.com unicons.iconscout.com
    cdn-uicons.flaticon.com fonts.loli.net hello.myfonts.net
""")
_FONTS = _packages(r"""
    font-?awesome(-free)? fortawesome fontsource(-variable)? webfont(loader)? katex mathjax [\w-]+icons
    remixicon line-awesome lucide mdi icofont devicon
""")
# Analytics, and widgets that keep to a frame, a form or a corner of their own.
_SERVICE_HOSTS = _hosts("""
    googletagmanager.com google-analytics.com plausible.io usefathom.com cloudflareinsights.com umami.is
    gc.zgo.at simpleanalyticscdn.com matomo.cloud hotjar.com clarity.ms segment.com mxpnl.com posthog.com
    amplitude.com heapanalytics.com statcounter.com getclicky.com mc.yandex.ru hm.baidu.com stats.wp.com
    connect.facebook.net snap.licdn.com analytics.tiktok.com bat.bing.com sentry-cdn.com vercel-scripts.com
    hs-scripts.com googlesyndication.com doubleclick.net cookiebot.com cookielaw.org cdn-cookieyes.com
    iubenda.com disqus.com giscus.app utteranc.es platform.twitter.com buttons.github.io js.stripe.com
    google.com/recaptcha hcaptcha.com challenges.cloudflare.com maps.googleapis.com maps.google.com
    youtube.com player.vimeo.com tawk.to crisp.chat intercom.io identity.netlify.com
    cdn.startbootstrap.com/sb-forms paypal.com/sdk img1.wsimg.com/signals img1.wsimg.com/traffic-assets
""")
_SERVICES = _packages(r"analytics gtag gtm matomo piwik plausible umami cookieconsent html5shiv respond")
# Lightboxes that show the file that a link names, in elements of their own. With the global of each.
_LIGHTBOXES = {
    "simplelightbox": "SimpleLightbox",
    "glightbox": "GLightbox",
    r"baguettebox(\.js)?": "baguetteBox",
    "lightbox2": "lightbox",
}
# These scripts size nothing by themselves. What Bootstrap's does to a page, its stylesheet says.
_LIBRARIES = {r"bootstrap": "bootstrap", r"popper(\.js|js)?": "Popper", **_LIGHTBOXES}
# Nor does this one, but the page's code that uses it cannot run without it.
_JQUERY = re.compile(r"/jquery(-[\d.]+|-latest)?(\.slim)?(\.min)?\.js$")


def may_affect_layout(url: str, kind: str) -> bool:
    """`kind` is "stylesheet" or "script"."""
    host, path = _parts(url)
    if _FONT_HOSTS.match(host + path) or _SERVICE_HOSTS.match(host + path):
        return False
    if _FONTS.search(path) or (kind == "script" and _SERVICES.search(path)):
        return False
    return not (is_library(url) if kind == "script" else _packages(" ".join(_LIGHTBOXES)).search(path))


def is_library(url: str) -> bool:
    """Whether the script matters only if the page's own code fails without it."""
    return bool(global_of(url) or _JQUERY.search(_parts(url)[1]))


def global_of(url: str) -> str | None:
    """The name under which an idle stand-in for this script lets the page's own code go on."""
    path = _parts(url)[1]
    return next((name for package, name in _LIBRARIES.items() if _packages(package).search(path)), None)


def _parts(url: str) -> tuple[str, str]:
    parts = urlsplit(url.lower())
    return parts.hostname or "", parts.path
