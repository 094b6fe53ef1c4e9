// Spells a library option as the flag that sets it.

import type { OptionMention } from "../base/message.js";
import { printable } from "../base/printable.js";
import { formatLine } from "../csv/write.js";

/** List options whose flag has a singular name and is repeated for each item. */
const REPEATED_FLAGS: Readonly<Record<string, string>> = { nulls: "null", roots: "root" };

function quoteForShell(text: string): string {
  return /^[\p{L}\p{N}_,.:/=+-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** `skipLines` of 3 for the left input is `--left-skip-lines 3`, and `header` of false is `--no-header`. */
export function spellAsFlag({ option: name, value, role }: OptionMention): string {
  const words = REPEATED_FLAGS[name] ?? name.replace(/[A-Z]/g, "-$&").toLowerCase();
  const flag = `--${role ? `${role}-` : ""}${value === false ? "no-" : ""}${words}`;
  if (value === undefined || typeof value === "boolean") return flag;
  if (typeof value !== "object") return `${flag} ${quoteForShell(printable(String(value)))}`;
  const values = name in REPEATED_FLAGS ? value : [formatLine(value).slice(0, -1)];
  return values.map((each) => `${flag} ${quoteForShell(printable(each))}`).join(" ");
}
