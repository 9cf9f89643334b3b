// One file: its questions, its columns with their roles, its totals and its form.

import { button, fold, option, scrolling, select, slidersLinks, words } from "./app-controls.js";
import { inTurn, post, session } from "./app-session.js";
import { alike, inPageWords, OPTIONS, roleName } from "./app-words.js";
import { capital, counted, el, listed, number } from "./page.js";

const told = (input, text) => inPageWords(text, session.about.kinds[input.kind] ?? {});
const ask = (input, what, body) => inTurn(() => post(`/api/inputs/${input.id}/${what}`, body), "Reading…");
const change = (input, changes) => ask(input, "change", { changes });

export function preview(input) {
  const isData = !["reading", "scenario"].includes(input.kind);
  const isSettled = !input.error && !input.questions.length;
  return [
    el("div.heading", el("h3", { tabindex: -1, "data-next": "" }, input.title), isData && kindAndSheet(input), button(".plain", "remove", () => ask(input, "remove"), "Remove")),
    input.error && el("p.error", { role: "alert" }, told(input, input.error), input.steps.length > 0 && " If a change of yours no longer fits, undo it below."),
    input.questions.slice(0, 1).map((each) => question(input, each)),
    input.saved && el("p", `Read by the saved reading ${input.saved}.`),
    input.kind === "reading" && !input.error &&
      el("p", input.used_for.length ? `This saved reading is used for ${listed(input.used_for)}.` : "This saved reading fits none of the files yet. Drop the file that it is for."),
    input.named?.length > 0 && el("p", `It reads ${listed(input.named)} by its own keys, whatever is set on this page.`),
    input.columns?.length > 0 ? grid(input) : input.read && data("read", "First rows, as read", input.read),
    input.overall && overall(input),
    (input.notes ?? []).filter((note) => note.is_doubt).map((note) => el("p.doubt", el("strong", "Check: "), told(input, note.text))),
    input.steps.length > 0 && steps(input),
    input.kind === "scenario" && !input.error && el("div.links", slidersLinks(input.title)),
    el("div.folds", [
      isData && form(input),
      input.totals?.count > 0 && fold(`totals-${input.id}`, "Totals in detail", data("totals", "Totals", input.totals)),
      input.notes?.length > 0 && fold(`notes-${input.id}`, "How it was read", el("ul.notes", input.notes.filter((note) => !note.is_doubt).map((note) => el("li", told(input, note.text)))),
        input.columns?.length > 0 && data("read", "First rows, as read", input.read)),
      input.names.length > 1 && members(input),
      isData && isSettled && el("a", { href: `/api/inputs/${input.id}/reading`, download: input.reading_name }, "Save this reading"),
    ]),
  ];
}

function kindAndSheet(input) {
  const { kinds, kind_names } = session.about;
  const choices = [...(input.kind ? [] : [["", "choose…"]]), ...Object.keys(kinds).map((kind) => [kind, kind_names[kind]])];
  const sheets = alike(...input.sheets);
  const sheet = input.options.sheet ?? input.steps.findLast((step) => step.changes.sheet)?.changes.sheet ?? "";
  return el("div.inline", [
    el("label", "Read as", select({ "data-key": "kind" }, choices, input.kind ?? "", (kind) => change(input, { kind }))),
    sheets.length > 1 && [
      el("label", "Sheet", select({ "data-key": "sheet" }, [...(sheet ? [] : [["", input.sheet ? `${input.sheet} (auto)` : "automatic"]]), ...sheets], sheet, (name) => change(input, { sheet: name }))),
      select({ "data-key": "other-sheet", "aria-label": "Read another sheet too" }, [["", "Another sheet too…"], ...sheets.filter(([name]) => name !== sheet)], "", (name) => ask(input, "sheet", { sheet: name })),
    ],
  ]);
}

function question(input, asked) {
  const answers = asked.rivals.map((rival, at) => {
    const mark = asked.has_proposal && !at && el("span.pill", "proposed");
    return button("", `rival-${input.steps.length}-${at}`, () => ask(input, "answer", { question: asked.text, rival: at }), el("span", rival.text), mark);
  });
  const count = input.questions.length > 1 ? ` 1 of ${input.questions.length}` : "";
  return el("fieldset.asking", el("legend", `Question${count}: ${asked.why}. Which is right?`), el("div.rivals", answers));
}

function grid(input) {
  const { columns } = input;
  const asked = input.questions[0]?.rivals.flatMap((rival) => rival.value) ?? [];
  const look = (column) => (asked.includes(column.name) ? ".asked" : column.role || column.read_as ? ".used" : ".unused");
  const row = (cell) => el("tr", columns.map(cell));
  const head = el("thead", row((column, at) => el(`td${look(column)}`, roleOf(input, column, at))), row((column) => el(`th${look(column)}`, { scope: "col" }, column.heading)));
  const body = el("tbody", columns[0].cells.map((_, at) => row((column) => el(`td${look(column)}`, column.cells[at]))));
  const more = input.width - columns.length;
  return el("div", scrolling(`grid-${input.id}`, "First rows, with each column's role", el("table.grid", head, body)), more > 0 && el("p.quiet.small", `${counted(more, "more column")} not shown.`));
}

/** Choosing a role moves it here from any other column. A role with a plus is shared with them. */
function roleOf(input, column, at) {
  const roles = session.about.kinds[input.kind]?.roles ?? {};
  const holders = (role) => [input.roles[role] ?? []].flat().filter((name) => name !== "");
  const held = Object.keys(roles).filter((role) => role !== column.role && holders(role).length);
  const one = (names) => (names.length > 1 ? names : (names[0] ?? ""));
  const choose = (value) => {
    const role = value.replace("+", "");
    const isShared = value.startsWith("+") || holders(role).length > 1;
    const left = column.role && { [column.role]: one(holders(column.role).filter((name) => name !== column.name)) };
    change(input, { ...left, ...(role && { [role]: one([...(isShared ? holders(role) : []), column.name]) }) });
  };
  const choices = [
    ["", (!column.role && words(column.read_as)) || (input.overall || column.role ? "not used" : "undecided")],
    ...Object.keys(roles).map((role) => [role, roleName(role)]),
    held.length > 0 && el("optgroup", { label: "Together with another column" }, held.map((role) => option([`+${role}`, `${roleName(role)} too`]))),
  ];
  const units = roles[column.role] ?? [];
  const unit = input.units[column.role] ?? "";
  return [
    select({ "aria-label": `Role of ${column.heading}`, "data-key": `role-${at}` }, choices, column.role, choose),
    units.length > 0 &&
      select({ "aria-label": `Unit of ${column.heading}`, "data-key": `unit-${at}`, class: "unit" }, [...(unit ? [] : [["", "unit as written"]]), ...alike(...units)], unit, (chosen) => change(input, { [`units.${column.role}`]: chosen })),
  ];
}

function overall(input) {
  const figures = Object.entries(input.overall).map(([name, value]) => el("div", el("dt", value === 1 ? name.replace(/s$/, "") : name), el("dd", number(value, 6))));
  return el("div.overall", el("dl", figures), input.totals && el("p.quiet.small", "Check these totals against your source."));
}

function data(key, label, { columns, data: rows, count = 0 }) {
  const looks = columns.map((_, at) => (rows.some((row) => typeof row[at] === "number") ? "" : ".text"));
  const text = (cell) => (typeof cell === "number" ? number(cell, 6) : typeof cell === "boolean" ? (cell ? "yes" : "no") : (cell ?? "–"));
  const head = el("tr", columns.map((name, at) => el(`th${looks[at]}`, { scope: "col" }, words(name))));
  const body = rows.map((row) => el("tr", row.map((cell, at) => el(`td${looks[at]}`, text(cell)))));
  const caption = el("caption", count > rows.length ? `${label}: the first ${rows.length} of ${number(count)}` : label);
  return scrolling(key, label, el("table.data", caption, el("thead", head), el("tbody", body)));
}

function steps(input) {
  const said = ([name, value]) => {
    const [label, choices] = OPTIONS[name] ?? [capital(roleName(name.replace("units.", "unit of ")))];
    const known = Array.isArray(choices) && choices.find(([own]) => own === value);
    const names = [value].flat();
    const shown = names.length > 4 ? counted(names.length, "column") : names.join(", ");
    return `${label}: ${known ? known[1] : shown || (name === "where" ? "any value" : "none")}`;
  };
  return el("ul.steps", { "aria-label": "Your changes" }, input.steps.map((step) => {
    const text = Object.entries(step.changes).map(said).join("; ");
    const undo = button(".plain", `undo-${step.id}`, () => ask(input, "undo", { step: step.id }), "Undo");
    undo.ariaLabel = `Undo ${text}`;
    return el("li", text, undo);
  }));
}

function form(input) {
  const known = session.about.kinds[input.kind]?.options ?? ["separator", "encoding"];
  const controls = Object.entries(OPTIONS).filter(([name]) => known.includes(name)).map(([name, [label, choices, example]]) => {
    const attributes = { "data-key": name, ...(input.mended_by.includes(name) && { "aria-invalid": true }) };
    const value = name === "where" ? undefined : input.options[name];
    const take = (chosen) => {
      const step = name !== "where" && input.steps.find((each) => name in each.changes);
      if (chosen !== "") change(input, { [name]: chosen });
      else if (step) ask(input, "undo", { step: step.id });
    };
    if (Array.isArray(choices)) {
      const pairs = [["", "automatic"], ...choices];
      return el("label", label, select(attributes, pairs, String(value ?? ""), (text) => take(pairs.find(([own]) => String(own) === text)[0])));
    }
    const box = el("input", { ...attributes, type: choices, value: value ?? "", ...(example ? { placeholder: `such as ${example}` } : { min: 0 }) });
    box.onchange = () => take(choices === "number" && box.value ? Math.max(0, Math.round(box.value)) : box.value.trim());
    return el("label", label, box);
  });
  const details = fold(`form-${input.id}`, "Dates, numbers and rows", el("div.fields", controls));
  details.open = input.mended_by.some((name) => name in OPTIONS) && Boolean(input.error);
  return details;
}

function members(input) {
  const details = fold(`members-${input.id}`, `The ${input.names.length} files`, el("ul.steps", input.names.map((name) => {
    const remove = button(".plain", `remove-${name}`, () => ask(input, "remove", { name }), "Remove");
    remove.ariaLabel = `Remove ${name}`;
    return el("li", name, remove);
  })));
  details.open = Boolean(input.error);
  return details;
}
