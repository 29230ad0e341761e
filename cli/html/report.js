// Filters the findings, and walks the chosen one's path through its source. Text is only ever set as text.
"use strict";

const KEYWORDS = `alignas alignof as auto bool break case catch char class const constexpr continue default delete do
  double else enum explicit extern false float fn for friend goto if impl inline int let long loop match mut namespace new
  noexcept nullptr NULL operator override private protected pub public register return short signed sizeof static struct
  switch template this throw trait true try typedef typename union unsafe unsigned use using virtual void volatile while`;
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>//.*|/\*[^]*?(?:\*/|$))`,
    String.raw`(?<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.[^'\n]*)')`,
    String.raw`(?<number>\b\d[\w.']*)`,
    String.raw`(?<keyword>#\s*\w+|\b(?:${KEYWORDS.split(/\s+/).join("|")})\b)`,
  ].join("|"),
  "g",
);

const byId = (id) => document.getElementById(id);
const findings = [...document.querySelectorAll(".finding")];
const files = [...document.querySelectorAll(".file")];
const linesOfFile = new Map();
let chosen = null;
let position = 0;

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// One element for each line of the text, with its tokens coloured.
function highlight(text) {
  const lines = [];
  const startLine = () => {
    lines.push(element("div", "line"));
    lines.at(-1).dataset.number = lines.length;
  };
  const add = (piece, kind) => {
    piece.split("\n").forEach((part, index) => {
      if (index > 0) startLine();
      if (part) lines.at(-1).append(kind ? element("span", kind, part) : part);
    });
  };
  startLine();
  let end = 0;
  for (const token of text.matchAll(TOKEN)) {
    const kind = Object.keys(token.groups).find((name) => token.groups[name]);
    add(text.slice(end, token.index));
    add(token[0], kind);
    end = token.index + token[0].length;
  }
  add(text.slice(end));
  return lines;
}

function stepsOf(finding) {
  return finding ? [...finding.querySelectorAll(".step")] : [];
}

function showFile(file) {
  if (!linesOfFile.has(file)) linesOfFile.set(file, file.textContent ? highlight(file.textContent) : []);
  const lines = linesOfFile.get(file);
  const all = document.createDocumentFragment();
  for (const line of lines) {
    line.className = "line";
    all.append(line);
  }
  byId("source").replaceChildren(all);
  byId("file").textContent = file.dataset.name;
  return lines;
}

// Puts each step that is in the current step's file under its line.
function showPath(steps) {
  const { file, line, instruction } = steps[position].dataset;
  const lines = showFile(files[file]);
  if (!lines[line - 1]) {
    const message = steps[position].querySelector(".message").textContent;
    const excuse = instruction || "The source of this step was not found.";
    byId("source").replaceChildren(element("p", "bubble current", message), element("p", "", excuse));
    return;
  }
  // Backwards, so that several steps on one line end up in order.
  for (const [index, step] of [...steps.entries()].reverse()) {
    const place = step.dataset.file === file && lines[step.dataset.line - 1];
    if (!place) continue;
    const bubble = element("div", "bubble", `${index + 1}. ${step.querySelector(".message").textContent}`);
    bubble.classList.toggle("last", index === steps.length - 1);
    bubble.classList.toggle("current", index === position);
    place.classList.add(index === position ? "current" : "on-path");
    place.after(bubble);
  }
  lines[line - 1].scrollIntoView({ block: "center", inline: "start" });
}

// `step` is brought into range.
function show(finding, step) {
  for (const marked of document.querySelectorAll(".chosen, .step.current")) marked.classList.remove("chosen", "current");
  const steps = stepsOf(finding);
  chosen = finding;
  position = Math.max(0, Math.min(step, steps.length - 1));
  byId("previous").disabled = position === 0;
  byId("next").disabled = position >= steps.length - 1;
  byId("position").textContent = finding ? `Step ${position + 1} of ${steps.length}` : "";
  byId("help").hidden = !finding;
  if (!finding) {
    byId("file").textContent = "";
    byId("source").replaceChildren(element("p", "", findings.length ? "No finding fits the filter." : "No findings."));
    return;
  }
  finding.classList.add("chosen");
  steps[position].classList.add("current");
  steps[position].scrollIntoView({ block: "nearest" });
  const rule = [...byId("checker").options].find((option) => option.value === finding.dataset.rule);
  byId("help").textContent = `CWE-${rule.dataset.cwe}. ${rule.dataset.help}`;
  showPath(steps);
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const rule = byId("checker").value;
  for (const finding of findings) {
    const text = finding.querySelector(".title").textContent.toLowerCase();
    finding.hidden = (rule !== "" && finding.dataset.rule !== rule) || !words.every((word) => text.includes(word));
  }
  const visible = findings.filter((finding) => !finding.hidden);
  byId("shown").textContent = `Showing ${visible.length} of ${findings.length}`;
  if (!chosen || chosen.hidden) show(visible[0] ?? null, 0);
}

function showNeighbour(distance) {
  const visible = findings.filter((finding) => !finding.hidden);
  const neighbour = visible[visible.indexOf(chosen) + distance];
  if (neighbour) show(neighbour, 0);
}

const KEYS = {
  ArrowLeft: () => show(chosen, position - 1),
  ArrowRight: () => show(chosen, position + 1),
  k: () => showNeighbour(-1),
  j: () => showNeighbour(1),
};

byId("findings").addEventListener("click", ({ target }) => {
  const finding = target.closest(".finding");
  if (finding) show(finding, stepsOf(finding).indexOf(target.closest(".step")));
});
byId("previous").addEventListener("click", KEYS.ArrowLeft);
byId("next").addEventListener("click", KEYS.ArrowRight);
byId("search").addEventListener("input", filter);
byId("checker").addEventListener("change", filter);
document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input, select") || event.altKey || event.ctrlKey || event.metaKey;
  if (isTyping || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
});
document.body.classList.add("scripted");
filter();
