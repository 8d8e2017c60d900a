import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** A way to a broker on loopback. `delayOf` gives the time that each chunk from the broker takes, and order is kept. */
export async function startProxy(port, { delayOf = (_chunk) => 0 } = {}) {
  const sockets = new Set();
  const proxy = { url: '', isCut: false, cut };
  function cut() {
    proxy.isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  const server = createServer(async (client) => {
    if (proxy.isCut) return void client.destroy();
    const broker = connect(port, '127.0.0.1');
    for (const socket of [client, broker]) sockets.add(socket.setNoDelay().on('error', () => {}));
    client.pipe(broker);
    try {
      for await (const chunk of broker) {
        // A SUBACK's worth goes ahead, as the start of a slow transfer would.
        client.write(chunk.subarray(0, 5));
        client.write(await sleep(delayOf(chunk), chunk.subarray(5)));
      }
    } catch {
      // It was cut.
    }
    client.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close(cut()));
  proxy.url = `mqtt://127.0.0.1:${server.address().port}`;
  return proxy;
}
