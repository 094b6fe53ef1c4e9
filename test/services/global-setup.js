import { startMariadb, startPostgres } from "./servers.js";

export default async function setUp({ provide }) {
  const started = await Promise.allSettled([startPostgres(), startMariadb()]);
  const stop = () => Promise.all(started.map(({ value }) => value?.stop()));
  const failure = started.find(({ status }) => status === "rejected");
  if (failure) {
    await stop();
    throw failure.reason;
  }
  provide("urls", { postgres: started[0].value.url, mysql: started[1].value.url });
  return stop;
}
