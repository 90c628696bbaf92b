// Keeps each [data-live] element up to date, and says so when that fails: old values must not pass for new.

import { morph, parse } from "./morph.js";

const EVERY_MS = 1000;
const PATIENCE_MS = 15000;
const regions = [...document.querySelectorAll("[data-live]")];
const banner = document.getElementById("unreachable");
let heard = Date.now();

async function update(region) {
  const response = await fetch(region.dataset.live, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error("", { cause: (await response.json()).error });
  morph(region, parse(await response.text()));
}

function show(problem) {
  const seconds = Math.round((Date.now() - heard) / 1000);
  const age = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  banner.textContent = problem ? `This page is ${age} old. ${problem}` : "";
  banner.hidden = !problem;
  document.body.classList.toggle("unreachable", Boolean(problem));
}

async function follow() {
  if (!document.hidden) {
    if (Date.now() - heard > PATIENCE_MS && banner.hidden) show("Asking the dashboard…");
    try {
      await Promise.all(regions.map(update));
      heard = Date.now();
      show("");
    } catch (error) {
      show(error.cause ?? "The dashboard does not answer.");
    }
  }
  setTimeout(follow, EVERY_MS);
}

if (regions.length) setTimeout(follow, EVERY_MS);
