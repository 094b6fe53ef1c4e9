import { join } from "bloomjoin";
import { expect } from "vitest";
import { fileOf, listOf } from "./files.js";
import { inPieces } from "./relations.js";

/** Reads an input in every role, as a file and as a trickle of bytes, and gives the one outcome that all agree on. */
export async function read(contents, reading = {}, on = "id") {
  const outcomes = [];
  for (const [side, build, stream] of [
    ["left", "left", false],
    ["right", "left", false],
    ["left", "right", true],
    ["right", "right", true],
  ]) {
    const input = stream ? inPieces(Buffer.from(contents), Math.ceil(contents.length / 50)) : fileOf(contents);
    const notices = [];
    const other = side === "left" ? "right" : "left";
    const options = {
      [`${side}On`]: on,
      [`${other}On`]: "k",
      [side]: reading,
      build,
      validate: true,
      onNotice: (text) => notices.push(text),
    };
    const result =
      side === "left"
        ? join(input, [], { ...options, how: "anti" })
        : join([], input, { ...options, how: "right-anti" });
    const neutral = (text) =>
      text.replace(/^(\/\S+|the \w+ input): /, "").replace(/`(?:left|right)(?:\.|: \{ )(.*?)(?: \})?`/g, "`$1`");
    outcomes.push(
      await listOf(result.rows()).then(
        (rows) => ({ columns: result.columns, rows, notices: notices.map(neutral).join("\n") }),
        (error) => ({ line: error.line, error: neutral(error.reason ?? error.message) }),
      ),
    );
  }
  for (const outcome of outcomes) expect(outcome).toEqual(outcomes[0]);
  return outcomes[0];
}
