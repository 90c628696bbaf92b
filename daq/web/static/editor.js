// Has the server check the sequence as it is typed. The form works without this, a page at a time.

import { morphElement, parse } from "./morph.js";

const PAUSE_MS = 350;
const form = document.getElementById("editor");
let timer;
let edition = 0;
let leaving = false;

async function ask(command) {
  clearTimeout(timer);
  const asked = ++edition;
  const body = new URLSearchParams(new FormData(form));
  body.set("do", command);
  const response = await fetch(form.getAttribute("action"), { method: "POST", body }).catch(() => null);
  if (response?.status === 403 && asked === edition) return logInAndGoOn(command);
  const fresh = response && parse(await response.text()).querySelector("#editor");
  return asked === edition ? fresh : null;
}

// The login has ended. Sent as a whole page, the draft goes along with the login form and comes back after it.
function logInAndGoOn(command) {
  leaving = true;
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "do", value: command }));
  form.submit();
}

async function check() {
  const fresh = await ask("check");
  if (fresh) morphElement(form, fresh);
}

async function rearrange(command) {
  const fresh = await ask(command);
  if (!fresh) return;
  form.replaceChildren(...fresh.childNodes);
  form.toggleAttribute("data-changed", "changed" in fresh.dataset);
  document.getElementById(fresh.dataset.focus)?.focus();
}

form.addEventListener("input", () => {
  edition++;
  form.dataset.changed = "";
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
});

form.addEventListener("submit", (event) => {
  const button = event.submitter;
  leaving = button.value === "save" || button.value === "overwrite";
  if (leaving) return clearTimeout(timer);
  event.preventDefault();
  if ("rearranges" in button.dataset) rearrange(button.value);
  else check();
});

form.addEventListener("click", ({ target }) => {
  leaving = "discards" in target.dataset;
});

addEventListener("beforeunload", (event) => {
  if ("changed" in form.dataset && !leaving) event.preventDefault();
});

if (form.querySelector("#outcome .error")) form.querySelector("#outcome").focus();

// On a slow link, typing can begin before this has loaded.
const touched = (field) =>
  field.localName === "option" ? field.selected !== field.defaultSelected : field.value !== field.defaultValue;
if ([...form.querySelectorAll("input, textarea, option")].some(touched)) form.dispatchEvent(new Event("input"));
