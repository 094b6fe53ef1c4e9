// Starts throw-away servers from Debian's packages on loopback. The tests and the benchmark share it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** It needs percent-encoding in a URL, and is easy to spot in a message. */
export const PASSWORD = "s3cret/word";
const ENCODED = encodeURIComponent(PASSWORD);
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, LC_ALL: "C.UTF-8" };

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

/** A folder, and the options that run a program in it. The servers refuse to run as root. */
function homeFor(user) {
  const cwd = mkdtempSync(join(tmpdir(), `bloomjoin-${user}-`));
  if (process.getuid() !== 0) return { cwd, env };
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, user])));
  chownSync(cwd, uid, gid);
  return { cwd, env, uid, gid };
}

/** Resolves, once the server has printed `ready`, with a function that stops it. */
async function launch(program, args, home, ready, stopSignal) {
  const child = spawn(program, args, { ...home, stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "exit");
  let log = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      if (log.length < 1e6) log += chunk;
    });
  }
  for (const deadline = Date.now() + 60_000; !ready.test(log); await setTimeout(25)) {
    if (child.exitCode === null && Date.now() < deadline) continue;
    child.kill("SIGKILL");
    throw new Error(`${program} did not start:\n${log}`);
  }
  return async () => {
    child.kill(stopSignal);
    await exited;
  };
}

const removing = (home, stop) => async () => {
  await stop();
  rmSync(home.cwd, { recursive: true, force: true });
};

export async function startPostgres() {
  const version = Math.max(...readdirSync("/usr/lib/postgresql").map(Number));
  const [bin, home, port] = [`/usr/lib/postgresql/${version}/bin`, homeFor("postgres"), await freePort()];
  writeFileSync(join(home.cwd, "password"), PASSWORD, { mode: 0o644 });
  execFileSync(
    `${bin}/initdb`,
    "-D data -U tester -E UTF8 -A scram-sha-256 --pwfile password --no-sync".split(" "),
    home,
  );
  const args = ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", home.cwd, "-F"];
  const stop = await launch(`${bin}/postgres`, args, home, /ready to accept connections/, "SIGQUIT");
  return { url: `postgres://tester:${ENCODED}@127.0.0.1:${port}/postgres`, stop: removing(home, stop) };
}

export async function startMariadb() {
  const [home, port] = [homeFor("mysql"), await freePort()];
  const common = [
    "--no-defaults",
    `--datadir=${home.cwd}/data`,
    "--innodb-log-file-size=16M",
    "--innodb-flush-log-at-trx-commit=0",
  ];
  execFileSync("mariadb-install-db", [...common, "--skip-test-db"], home);
  const setUp = `CREATE DATABASE test CHARACTER SET utf8mb4;\nGRANT ALL ON *.* TO tester@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' WITH GRANT OPTION;\n`;
  writeFileSync(join(home.cwd, "init.sql"), setUp, { mode: 0o644 });
  const args = [
    ...common,
    "--bind-address=127.0.0.1",
    `--port=${port}`,
    `--socket=${home.cwd}/socket`,
    "--skip-name-resolve",
    `--init-file=${home.cwd}/init.sql`,
  ];
  const stop = await launch("mariadbd", args, home, /ready for connections/, "SIGKILL");
  return { url: `mysql://tester:${ENCODED}@127.0.0.1:${port}/test`, stop: removing(home, stop) };
}

/** `crash` kills it, and `restart` starts it again from its append-only file. */
export async function startRedis() {
  const [home, port] = [{ cwd: mkdtempSync(join(tmpdir(), "bloomjoin-redis-")), env }, await freePort()];
  const args =
    `--bind 127.0.0.1 --port ${port} --requirepass ${PASSWORD} --appendonly yes --maxmemory-policy noeviction`.split(
      " ",
    );
  let crash;
  const restart = async () => {
    crash = await launch("redis-server", args, home, /Ready to accept connections/, "SIGKILL");
  };
  await restart();
  return {
    url: `redis://:${ENCODED}@127.0.0.1:${port}`,
    crash: () => crash(),
    restart,
    stop: removing(home, () => crash()),
  };
}
