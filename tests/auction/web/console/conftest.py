import lxml.html
import pytest
from django.test import Client

from auction.domain.accounts.callers import PUBLIC


class Visitor:
    """Django's test client, sending a page's form as a browser would."""

    def __init__(self, market, caller):
        self.client, self.day = Client(headers={"Host": "localhost"}), f"/days/{market.id}/"
        if caller is not PUBLIC:
            self.client.force_login(market.account(caller))

    def get(self, path, **headers):
        return self.client.get(path.replace("~/", self.day), headers=headers)

    def page(self, path):
        response = self.get(path)
        assert response.status_code == 200, (path, response.status_code)
        return lxml.html.fromstring(response.content.decode())

    def text(self, path):
        return " ".join(self.page(path).get_element_by_id("main").text_content().split())

    def form(self, path):
        form = self.page(path).xpath("//main//form[@method='post']")[0]
        values = {}
        for name, value in form.form_values():
            values.setdefault(name, []).append(value)
        return values

    def post(self, path, values):
        return self.client.post(path.replace("~/", self.day), values)

    def send(self, path, **changes):
        """The form as it is shown, with these changes. It returns the errors that the page then shows."""
        response = self.post(path, self.form(path) | changes)
        if response.status_code == 302:
            return []
        assert response.status_code == 200
        found = lxml.html.fromstring(response.content.decode()).xpath(
            "//*[@role='alert' or contains(@class, 'errorlist')]//li"
        )
        assert found, "the form was neither accepted nor refused"
        return [item.text_content() for item in found]


@pytest.fixture
def visit(market):
    return lambda caller=PUBLIC: Visitor(market, caller)
