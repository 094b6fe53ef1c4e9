import { execFileSync } from "node:child_process";
import { delimiter, join } from "node:path";

/** Runs a script with the project's commands on the path, and returns what it printed. */
export function shell(script, project, cwd = project) {
  const env = { ...process.env, PATH: `${join(project, "node_modules/.bin")}${delimiter}${process.env.PATH}` };
  return execFileSync("bash", ["-euc", script], { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}
