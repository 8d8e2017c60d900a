import { map, type OperatorFunction, pipe } from 'rxjs';
import { InputError } from '../../errors.js';
import { clipLevelOf } from '../../files/samples/codec.js';
import { RAW_FORMATS } from '../../files/samples/raw-formats.js';
import type { Message } from '../../mqtt/link.js';
import type { AssemblyCounters } from '../../pipeline/assembly/types.js';
import { liveSetupOf } from '../../pipeline/fronts/setup.js';
import type { FrontSetup } from '../../pipeline/fronts/types.js';
import type { ArrayCounters } from '../../wire/messages.js';
import { decodeSampleBlock, type SampleRun, type WireFormat } from '../../wire/sample-block.js';
import type { SnapshotBlock } from '../../wire/snapshot-block.js';
import type { ArrayContext } from '../context.js';
import { assembleNodes } from '../nodes/assemble.js';
import { createNodeComplaints } from '../nodes/complaints.js';
import { SensorClaims } from '../nodes/sensor-claims.js';

/** Samples of every sensor, and how they are to become snapshots. */
export interface WholeSamples extends SampleRun {
  readonly setup: FrontSetup;
}

/** The array's counter for each of the assembler's, which knows a sample as a snapshot. */
const COUNTERS: Readonly<Record<keyof AssemblyCounters, keyof ArrayCounters>> = {
  duplicateBlocks: 'duplicateBlocks',
  lateBlocks: 'lateBlocks',
  strayBlocks: 'strayBlocks',
  clockRestarts: 'clockRestarts',
  snapshots: 'samples',
  incompleteSnapshots: 'incompleteSamples',
  lostSnapshots: 'lostSamples',
};

function countingSamples(counters: ArrayCounters): AssemblyCounters {
  return new Proxy(counters, {
    get: (all, key: keyof AssemblyCounters) => all[COUNTERS[key]],
    set: (all, key: keyof AssemblyCounters, value) => Reflect.set(all, COUNTERS[key], value),
  });
}

function asComplex(real: Float32Array): Float32Array {
  const pairs = new Float32Array(2 * real.length);
  for (let at = 0; at < real.length; at++) pairs[2 * at] = real[at];
  return pairs;
}

function realParts(pairs: Float32Array): Float32Array {
  const real = new Float32Array(pairs.length / 2);
  for (let at = 0; at < real.length; at++) real[at] = pairs[2 * at];
  return real;
}

/** From the nodes' SampleBlocks to samples of every sensor, in order. Each sample is assembled as a snapshot is. */
export function ingestSamples(context: ArrayContext): OperatorFunction<Message, WholeSamples> {
  const { array } = context;
  const { sampleRate, centreHz } = array;
  const sensors = array.sensorIds.length;
  const isRadio = centreHz !== undefined;
  let setup: FrontSetup;

  function setupFor(format: WireFormat): FrontSetup {
    const { complex, coding } = RAW_FORMATS[format];
    if (!sampleRate) throw new InputError("The array takes no samples. Set model.sampleRate in the daemon's config.");
    if (complex !== isRadio) {
      throw new InputError(
        complex
          ? `The samples are ${format}, which is complex. Set model.centre in the daemon's config to their frequency.`
          : `The samples are ${format}, which is real, but model.centre says that the array's are complex.`,
      );
    }
    const clipLevel = complex && coding.type === 'float' ? undefined : clipLevelOf(RAW_FORMATS.s16le.coding, false);
    return setup ?? liveSetupOf(array, { name: 'The stream', sampleRate, complex, centreHz, clipLevel });
  }

  function parse(payload: Uint8Array): SnapshotBlock {
    const { firstSample, samples, format, ...block } = decodeSampleBlock(payload, sensors);
    setup = setupFor(format);
    return { ...block, firstSequence: firstSample, band: 0, samples: isRadio ? samples : asComplex(samples) };
  }

  return pipe(
    assembleNodes(context, {
      kind: 'samples',
      shape: { sensors, bands: 1 },
      parse,
      counters: countingSamples(context.counters),
      claims: new SensorClaims(sensors, context.silenceMs),
      complaints: createNodeComplaints(context, 'sample'),
    }),
    map(({ firstSequence, samples, run }) => ({
      firstSample: firstSequence,
      samples: isRadio ? samples : realParts(samples),
      run,
      setup,
    })),
  );
}
