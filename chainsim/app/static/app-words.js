// What the page calls roles and options.

import { words } from "./app-controls.js";

const ROLE_NAMES = { value: "quantity", due: "due date", issued: "date of issue", child: "component", first: "first day", last: "last day" };
export const roleName = (role) => ROLE_NAMES[role] ?? words(role);
export const alike = (...values) => values.map((value) => [value, String(value)]);
const YES_OR_NO = [[true, "yes"], [false, "no"]];
/** Each option of a reading that has a control: its label, and its choices or the type of its box. */
export const OPTIONS = {
  decimal: ["Decimal mark", [[".", "point (1,234.5)"], [",", "comma (1.234,5)"]]],
  day_first: ["Dates", [[true, "day first (31/12)"], [false, "month first (12/31)"]]],
  bucket: ["Add up by", alike("day", "week", "month", "quarter", "year")],
  missing: ["Blanks and gaps", [["keep", "are unknown"], ["zero", "are zero"], ["interpolate", "are interpolated"], ["skip", "are skipped"]]],
  where: ["Keep only rows with", "text", "Plant=1000"],
  default_item: ["Item, where no column names it", "text", "PUMP-100"],
  as_of: ["Lines valid on", "text", "2025-12-31"],
  extended: ["Quantities are", [[false, "for one parent"], [true, "totals for the top item"]]],
  marks_stock_outs: ["1 or yes means", [[false, "in stock"], [true, "out of stock"]]],
  separate_orders: ["Add up rows that look like releases", YES_OR_NO],
  skip: ["Rows above the table", "number"],
  separator: ["Separator", [[",", "comma"], [";", "semicolon"], ["\t", "tab"], ["|", "bar"]]],
  encoding: ["Encoding", "text", "cp1250"],
};

/** As in `bucket` (--bucket), extended=True (--extended) and units={"yield": …} (--unit yield=…). */
const WITH_FLAG = /`?(\w+)`?(?:=(\{[^}]*\}|"[^"]*"|[\w.%]+))? \(--([a-z-]+)(?: (\w+)=[^)]*| [^)]*)?\)/g;

/** Name the page's control in place of an argument and its flag. One with no control stays. */
export function inPageWords(text, { fields = [], options = [], roles = {} }) {
  return text?.replace(WITH_FLAG, (whole, name, value, flag, role) => {
    if (flag === "column" && role) return `the role “${roleName(role)}” above its column`;
    if (flag === "unit" && role) return `the unit above the column of ${roleName(role)}`;
    if (flag === "sheet") return "“Sheet”";
    const field = fields.find((each) => each.name === name);
    const [label, choices] = field ? [field.label] : (options.includes(name) && OPTIONS[name]) || [];
    if (!label) return name in roles && !value ? `the role “${roleName(name)}”` : whole;
    if (!value) return `“${label}”`;
    const given = { True: true, False: false }[value] ?? value.replaceAll('"', "");
    const known = (Array.isArray(choices) ? choices : YES_OR_NO).find(([own]) => own === given);
    return `“${label}: ${known?.[1] ?? given}”`;
  });
}
