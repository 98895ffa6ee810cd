"""Django's settings. All that an installation may change comes from the environment: see docs/running.md."""

import os
import secrets
from pathlib import Path

from csp.constants import NONE, SELF
from pythonjsonlogger.core import RESERVED_ATTRS

from auction.formats.intake.limits import MAX_BYTES
from ops.config import environment
from ops.config.environment import Flag, LogLevel, Positive, SigningKey, setting

DATA_DIR = environment.data_dir()
DATABASES = {"default": environment.database(DATA_DIR, os.environ.get("DATABASE_URL"))}
BROKER_URL = os.environ.get("BROKER_URL", "")
BROKER_NAMESPACE = "noonbell"  # in Redis; a drill takes another
# Commands that need no installation, such as `check`, get a key that is never stored.
SECRET_KEY = environment.secret_key(DATA_DIR) or secrets.token_urlsafe(50)
SIGNING_KEY = setting("NOONBELL_SIGNING_KEY", SigningKey, "")
LEASE_S = setting("NOONBELL_LEASE_SECONDS", Positive, 10)
REQUESTS_PER_S = setting("NOONBELL_REQUESTS_PER_SECOND", Positive, 1000)  # for each caller, in each web process
MAX_BODY_BYTES = MAX_BYTES
DATA_UPLOAD_MAX_NUMBER_FIELDS = 25_000  # a curve grid of 100 periods and 200 prices has a field for each cell
CLOCK_TOLERANCE_S = setting("NOONBELL_CLOCK_TOLERANCE_SECONDS", Positive, 60)
SECOND_OPERATOR = setting("NOONBELL_SECOND_OPERATOR", Flag, default=True)  # must approve each override
globals().update(environment.mail(os.environ.get("NOONBELL_SMTP_URL", "")))

DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *environment.listed("NOONBELL_HOSTS")]
HTTPS = setting("NOONBELL_HTTPS", Flag, default=True)  # behind a proxy that ends TLS
TRUSTED_PROXY = os.environ.get("NOONBELL_PROXY") or ("127.0.0.1" if HTTPS else None)
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 86_400 if HTTPS else 0
SECURE_REDIRECT_EXEMPT = [r"^(healthz|metrics)$"]  # they speak of one process, and are asked at its own port
SESSION_COOKIE_AGE = 12 * 3600
# A page loads only this server's files, and runs nothing inline.
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": dict.fromkeys(["default-src", "base-uri", "frame-ancestors"], (NONE,))
    | dict.fromkeys(["script-src", "style-src", "img-src", "font-src", "connect-src", "form-action"], (SELF,)),
    "EXCLUDE_URL_PREFIXES": ["/api/"],  # Swagger UI needs inline styles
}

INSTALLED_APPS = [
    "auction",
    "django.contrib.admin.apps.SimpleAdminConfig",  # the URLs load it, so that commands and workers need not
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "ops.server.web.proxy.believe_proxy",
    "auction.web.metrics.observe_requests",
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "auction.web.api.bodies.shed_load",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "auction.web.api.bodies.limit_forms",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "ops.server.urls"
WSGI_APPLICATION = "ops.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [Path(__file__).parents[1] / "templates"],  # a wheel carries them inside the app instead
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["auction.web.console.widgets.tags", "django.templatetags.static"],
        },
    }
]
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # so that no `collectstatic` is needed

REST_FRAMEWORK = {
    "DEFAULT_SCHEMA_CLASS": "auction.web.api.openapi.RouteSchema",
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": ["auction.web.api.security.RouteRule"],
    "EXCEPTION_HANDLER": "auction.web.api.errors.handle",
    "UNAUTHENTICATED_USER": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Noonbell",
    "DESCRIPTION": "A day-ahead electricity auction. Power is in MW, prices in EUR/MWh, and periods count from 1.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "POSTPROCESSING_HOOKS": ["auction.web.api.openapi.add_components"],
    "SERVE_INCLUDE_SCHEMA": False,
    "ENABLE_DJANGO_DEPLOY_CHECK": False,
    "SORT_OPERATIONS": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

AUTH_USER_MODEL = "auction.Account"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
USE_TZ = True
TIME_ZONE = "UTC"
USE_I18N = False

LOG_LEVEL = setting("NOONBELL_LOG_LEVEL", LogLevel, "info").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {
            "()": "ops.config.log_lines.LogLineFormatter",
            "fmt": ["levelname", "name", "process", "message"],
            "rename_fields": {"levelname": "level", "name": "logger", "exc_info": "traceback"},
            "timestamp": "time",
            "reserved_attrs": [*RESERVED_ATTRS, "request", "status_code"],  # a request's address may hold an order's id
        }
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json", "level": LOG_LEVEL}},
    "root": {"handlers": ["stderr"], "level": LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        **{name: {"level": "WARNING"} for name in ("dramatiq", "waitress")},
        "pika": {"level": "CRITICAL"},
    },
}
