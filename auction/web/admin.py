"""Django's admin, for operators. It manages accounts through the use cases, and shows market data read-only."""

from functools import wraps
from typing import Any
from urllib.parse import urlencode

import msgspec
from django import forms
from django.contrib import admin
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.html import format_html

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Refused
from auction.models import Account, ApiKey, AuctionRow, BlobRow, EventRow
from auction.queries.accounts import account_named, last_change
from auction.usecases.accounts import logins, management
from auction.usecases.writing import undisturbed
from auction.web.console.context import PageContext
from auction.web.console.forms import stale
from auction.web.console.forms.faults import add_faults
from auction.web.console.pages.account import password_field
from solver import InputError, Problem


class Site(admin.AdminSite):
    site_header = site_title = "Noonbell admin"
    index_title = "Accounts and stored data"
    final_catch_all_view = False
    enable_nav_sidebar = False  # it leaves a tablet no room for the table

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        @wraps(view)
        def in_market_time(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            with timezone.override(PageContext(request, "admin", None).timezone):
                response = view(request, *args, **kwargs)
                return response.render() if isinstance(response, TemplateResponse) else response

        return super().admin_view(in_market_time, cacheable)

    def has_permission(self, request: HttpRequest) -> bool:
        return isinstance(request.user, Account) and request.user.is_active and request.user.role == Role.OPERATOR

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """There is one way in, with the throttle and the one-time codes."""
        if self.has_permission(request):
            return HttpResponseRedirect(reverse("admin:index"))
        if request.user.is_authenticated:
            raise PermissionDenied
        wanted = request.GET.get("next") or reverse("admin:index")
        return HttpResponseRedirect(f"{reverse('login')}?{urlencode({'next': wanted})}")

    def get_urls(self) -> list[Any]:
        """Without those that would change a password outside the log."""
        unwanted = ("password_change", "password_change_done", "autocomplete", "view_on_site")
        return [url for url in super().get_urls() if getattr(url, "name", None) not in unwanted]


site = Site()


class Guarded(admin.ModelAdmin):
    """The site admits only operators, so Django's own permissions play no part."""

    actions = None
    views: tuple[str, ...] = ("changelist", "change")

    def has_module_permission(self, request: HttpRequest) -> bool:
        return site.has_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return site.has_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return "add" in self.views and site.has_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_add_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        return [url for url in super().get_urls() if (url.name or "").rpartition("_")[2] in self.views]

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.method == "POST" and not self.has_change_permission(request):
            return HttpResponseNotAllowed(["GET"])
        return super().changeform_view(request, *args, **kwargs)


class AccountForm(forms.ModelForm):
    """It acts while it is validated, so that a refusal shows as its errors."""

    caller: Caller
    new_password = password_field("New password", is_new=True, required=False)
    drop_codes = forms.BooleanField(label="Turn one-time codes off", required=False, help_text="For a lost phone.")

    def __init__(self, data: Any = None, *args: Any, **kwargs: Any) -> None:
        super().__init__(data, *args, **kwargs)
        if self.instance.pk is None:
            self.fields["new_password"].required = True  # or nobody could log in with it
            return
        edited = {"is_active": self.fields["is_active"]}
        current = stale.texts_of(edited, {"is_active": self.instance.is_active})
        self.shown = stale.Shown(current, self._facts())
        if data is not None:
            self.data, _ = stale.rebased(data, edited, current)  # a tick has two values, so it cannot clash

    def is_valid(self) -> bool:
        if not super().is_valid():
            return False
        try:
            with undisturbed():
                if self.instance.pk and self.has_changed():
                    stale.require_facts(self.data, self._facts())
                self._perform(self.cleaned_data)
        except (InputError, Refused) as error:
            add_faults(self, _beside_fields(error))
        return not self.errors

    def _facts(self) -> dict[str, str]:
        account = account_named(self.caller, self.instance.username)
        return {
            "Active": "Yes" if account.enabled else "No",
            "One-time codes": "On" if account.one_time_codes else "Off",
            "Last change": last_change(account.name),
        }

    def _perform(self, given: dict[str, Any]) -> None:
        name = self.instance.username
        password = given["new_password"] or None
        if self.instance.pk is None:
            management.create_account(self.caller, name, given["role"], given["party"] or None, password)
            self.instance.pk = Account.objects.get(username=name).pk
            return
        if password:
            management.set_password(self.caller, name, password)
        if "is_active" in self.changed_data:
            management.set_enabled(self.caller, name, given["is_active"])
        if given["drop_codes"]:
            logins.disable_one_time_codes(self.caller, name)


def _beside_fields(error: InputError | Refused) -> Exception:
    if not isinstance(error, InputError):
        return error
    names = {"name": "username", "password": "new_password"}
    return InputError(Problem(names.get(place, place), cause) for place, cause in error.problems)


@admin.register(Account, site=site)
class AccountAdmin(Guarded):
    form = AccountForm
    change_form_template = "admin/account_form.html"
    views = ("changelist", "add", "change")
    list_display = ["username", "role", "party", "is_active", "one_time_codes", "last_login"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "party"]
    ordering = ["username"]

    @admin.display(boolean=True, description="One-time codes")
    def one_time_codes(self, account: Account) -> bool:
        return bool(account.code_secret)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return ["username", "role", "party", "new_password", *(["is_active", "drop_codes"] if obj else [])]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["username", "role", "party"] if obj else []

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            stale.shown_in(request.POST)
        except InputError as error:
            raise BadRequest(str(error)) from None
        return super().changeform_view(request, *args, **kwargs)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        assert isinstance(request.user, Account)
        help_texts = {
            "party": "For an exchange or a TSO: its id in the market's set-up.",
            "is_active": "Without it, it cannot log in. Its sessions, keys and proposals end for good.",
        }
        form: Any = super().get_form(request, obj, change, help_texts=help_texts, **kwargs)
        form.caller = request.user.caller
        return form

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """The form has done it."""

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: str | None = None) -> HttpResponse:
        if "guided" in request.GET:
            return HttpResponseRedirect(reverse("start"))
        return super().response_add(request, obj, post_url_continue)


@admin.register(ApiKey, site=site)
class KeyAdmin(Guarded):
    list_display = fields = ("id", "account", "label", "scopes", "issued_at", "expires_at", "revoked_at")
    list_select_related = ["account"]
    ordering = ["-issued_at"]


def _pretty(text: str) -> str:
    return format_html("<pre>{}</pre>", msgspec.json.format(text))


@admin.register(EventRow, site=site)
class EventAdmin(Guarded):
    list_display = ("number", "at", "kind", "auction", "party", "actor")
    fields = (*list_display, "hash", "signature", "content")
    search_fields = ["=auction", "=kind", "=party", "=actor"]
    show_full_result_count = False
    ordering = ["-number"]

    def content(self, event: EventRow) -> str:
        return _pretty(event.text)


@admin.register(AuctionRow, site=site)
class AuctionAdmin(Guarded):
    list_display = ("id", "day", "stage")
    fields = (*list_display, "content")
    list_filter = ["stage"]
    ordering = ["-id"]

    def content(self, auction: AuctionRow) -> str:
        return _pretty(auction.state)


@admin.register(BlobRow, site=site)
class BlobAdmin(Guarded):
    list_display = fields = ("hash", "size_bytes")
    ordering = ["hash"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("packed")
