// What a page shows follows from its address alone, so that Back, a reload and a shared link all show the same.
"use strict";
(() => {
  const pickers = () => document.querySelectorAll("form:not([method=post])");

  // A browser would put the reader's last entries back, above content that was made for others.
  htmx.onLoad(() => pickers().forEach((form) => form.setAttribute("autocomplete", "off")));
  addEventListener("pageshow", ({ persisted }) => {
    if (persisted) pickers().forEach((form) => form.matches("[data-in-address]") || form.reset());
  });

  document.addEventListener("htmx:afterRequest", ({ detail }) => {
    if (detail.successful && detail.elt.matches("[data-in-address]")) history.replaceState(null, "", detail.xhr.responseURL);
  });
})();
