import mqtt from 'mqtt';
import type { Endpoint, Qos, Will } from './link.js';
import { clientOptions, newClientId } from './session.js';

/**
 * A broker without retained messages or QoS 1 hangs up on a will that asks for them, and gives no reason. This finds
 * out which it lacks, by logging in with lesser wills. Undefined if the will was not the cause.
 */
export async function findMissingFeatures(endpoint: Endpoint, will: Will): Promise<Error | undefined> {
  async function accepts(kind?: { qos: Qos; retain: boolean }): Promise<boolean> {
    const options = { ...clientOptions(endpoint, newClientId()), will: kind && { ...will, ...kind } };
    const client = await mqtt.connectAsync(endpoint.url, options, false).catch(() => undefined);
    // A goodbye discards the will.
    client?.on('error', () => {}).end();
    return client !== undefined;
  }

  if (!(await accepts())) return undefined;
  const missing = [
    (await accepts({ qos: 0, retain: true })) ? [] : 'retained messages (retain_available true in Mosquitto)',
    (await accepts({ qos: 1, retain: false })) ? [] : 'QoS 1 (max_qos 1 or 2 in Mosquitto)',
  ].flat();
  if (missing.length === 0) return undefined;
  const advice = missing.length > 1 ? `, and let this login publish to ${will.topic}` : '';
  return new Error(
    `the broker at ${endpoint.url} refuses what gainlock needs: allow ${missing.join(' and ')}${advice}`,
  );
}
