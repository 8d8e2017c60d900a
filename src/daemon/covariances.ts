import { createHash } from 'node:crypto';
import { filter, map, type OperatorFunction, pipe } from 'rxjs';
import { InputError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { Message } from '../mqtt/link.js';
import { type CovarianceBlock, decodeCovarianceBlock } from '../wire/covariance-block.js';
import type { ArrayContext } from './context.js';
import { admitNodes, createInvalidNoter } from './nodes/admit.js';

/** A block is a duplicate if it is one of so many of its band's last ones, byte for byte. */
const REMEMBERED = 16;

/** Takes the correlators' messages. A band is calibrated from them or from snapshots, since the two may be the same data. */
export class CovarianceIntake {
  private readonly recent: string[][];
  private readonly snapshotsHeardMs: number[] = [];

  constructor(private readonly context: ArrayContext) {
    this.recent = context.array.bands.map(() => []);
  }

  noteSnapshots(band: number): void {
    this.snapshotsHeardMs[band] = performance.now();
  }

  ingest(): OperatorFunction<Message, CovarianceBlock> {
    const onInvalid = createInvalidNoter(this.context);
    return pipe(
      admitNodes(this.context, 'covariances', onInvalid),
      map(({ node, payload }) => {
        try {
          return this.take(payload);
        } catch (error) {
          onInvalid(node, messageOf(error));
          return undefined;
        }
      }),
      filter((block) => block !== undefined),
    );
  }

  private take(payload: Uint8Array): CovarianceBlock | undefined {
    const { array, counters, problems, silenceMs } = this.context;
    const sensors = array.sensorIds.length;
    if (array.bands[0].model.type === 'matrix' || sensors > LIMITS.covarianceSensors) {
      throw new InputError(
        `Covariances need a far-field or near-field model of up to ${LIMITS.covarianceSensors} sensors. Send snapshots.`,
      );
    }
    const block = decodeCovarianceBlock(payload, { sensors, bands: array.bands.length });
    if (performance.now() - this.snapshotsHeardMs[block.band] < silenceMs) {
      const text = 'Covariances are left out while snapshots of the same band arrive. Send one or the other.';
      problems.raise('covariances', text, silenceMs);
      return undefined;
    }
    const [recent, digest] = [this.recent[block.band], createHash('sha256').update(payload).digest('base64')];
    if (recent.includes(digest)) {
      counters.duplicateBlocks++;
      return undefined;
    }
    if (recent.push(digest) > REMEMBERED) recent.shift();
    return block;
  }
}
