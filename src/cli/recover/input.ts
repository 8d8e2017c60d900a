import { hasSignal } from '../../calibration/fusion/health.js';
import { loadConfig, pickArray } from '../../config/load.js';
import type { ArrayConfig } from '../../config/types.js';
import { curveThrough, type GainJob, usableBands } from '../../correction/job.js';
import { InputError } from '../../errors.js';
import type { Samples } from '../../files/arrays/types.js';
import { readGainTable } from '../../files/gains/read.js';
import { inSensorOrder } from '../../files/gains/table.js';
import { readNpyMatrix } from '../../files/npy/reader.js';
import { openRecordingFiles } from '../../files/recordings/open.js';
import { layoutOf, snapshotsOf } from '../../files/recordings/recording.js';
import type { Recording, RecordingFile, RecordingOptions, SnapshotFile } from '../../files/recordings/types.js';
import { numberedIds } from '../../files/sensor-ids.js';
import { quote, type Warn } from '../../files/text.js';
import { type ComplexVector, onesVector, over, zeroVector } from '../../linalg/complex.js';
import { frequencyOf, type ModelSpec } from '../../models/spec.js';
import type { RecoveryMethod } from '../../recovery/methods/names.js';
import { requireConfig } from '../default-config.js';

const BLOCK_SNAPSHOTS = 64;

export interface InputFlags extends RecordingOptions {
  readonly matrix?: string;
  readonly config?: string;
  readonly array?: string;
  readonly gains?: string;
  readonly force?: boolean;
  readonly skipMissing?: boolean;
}

export interface RecoveryInput {
  /** One for each band. */
  readonly models: readonly ModelSpec[];
  /** Each band's gains, which `snapshots` has divided out. */
  readonly gains: readonly ComplexVector[];
  /** Each band's `pointingSigmaDeg`, if the gains state it. */
  readonly pointing: readonly (number | undefined)[];
  /** The one that the array's `sources` setting names. */
  readonly method?: RecoveryMethod;
  /** Every file that is read. */
  readonly files: readonly string[];
  /** Unknown for CSV. */
  readonly count?: number;
  /** Each snapshot's corrected readings, band by band. Those to leave out are NaN. */
  snapshots(): AsyncGenerator<ComplexVector[]>;
}

async function readArray(
  { audioRate, centreHz }: RecordingFile,
  flags: InputFlags,
  warn: Warn,
): Promise<{ array: ArrayConfig; files: readonly string[] }> {
  if (flags.matrix !== undefined) {
    const matrix = await readNpyMatrix(flags.matrix, warn);
    const array: ArrayConfig = {
      id: 'matrix',
      sensorIds: numberedIds(matrix.rows),
      bands: [{ model: { type: 'matrix', matrix } }],
      batch: { size: BLOCK_SNAPSHOTS, maxWaitMs: 0 },
      corrected: false,
    };
    return { array, files: [flags.matrix] };
  }
  const path = requireConfig(flags.config, 'the model with --matrix A.npy');
  const arrays = flags.array === undefined ? undefined : [flags.array];
  const config = await loadConfig(path, { sampleRate: audioRate, centreHz, arrays });
  for (const warning of config.warnings) warn(warning);
  return { array: pickArray(config, flags.array), files: config.inputs };
}

interface BandDivisors {
  readonly gains: ComplexVector;
  readonly pointingSigmaDeg?: number;
}

/** Each band's gains, with NaN for the sensors that had no signal. */
async function readGains(gainFile: string, array: ArrayConfig, force: boolean, warn: Warn): Promise<BandDivisors[]> {
  const bands = inSensorOrder(gainFile, await readGainTable(gainFile, warn), array.sensorIds, warn);
  const job: GainJob = { gainFile, table: { bands }, force, warn };
  const usable = usableBands(job);
  return array.bands.map(({ model }, index) => {
    const unnamed = bands.length === array.bands.length && !bands[index].frequencyHz ? bands[index] : undefined;
    const own = usable.find((band) => band === unnamed || band.frequencyHz === frequencyOf(model));
    if (!own && model.type === 'matrix') {
      throw new InputError(`${gainFile} does not hold the one band of a matrix model. Use this array's own gain file.`);
    }
    const { re, im } = own?.gains ?? curveThrough(job, usable)(frequencyOf(model));
    const isHeard = (sensor: number): boolean =>
      (own ? [own] : usable).some((band) => hasSignal(band.health?.[sensor]));
    const bars = (own ? [own] : usable).flatMap(({ pointingSigmaDeg }) => pointingSigmaDeg ?? []);
    return {
      gains: { re: re.map((value, sensor) => (isHeard(sensor) ? value : Number.NaN)), im },
      pointingSigmaDeg: bars.length > 0 ? Math.max(...bars) : undefined,
    };
  });
}

function readingsAt(samples: Samples, index: number, sensors: number): ComplexVector {
  const readings = zeroVector(sensors);
  for (let i = 0, at = 2 * index * sensors; i < sensors; i++, at += 2) {
    readings.re[i] = samples[at];
    readings.im[i] = samples[at + 1];
  }
  return readings;
}

type RawSnapshots = { count?: number; rows(): AsyncGenerator<ComplexVector[]> };

/** Snapshots keep their own precision, which the exact methods can use. */
function rowsOfFile(file: SnapshotFile, { sensorIds, bands }: ArrayConfig): RawSnapshots {
  return {
    count: file.snapshots,
    async *rows() {
      for await (const block of file.blocks(BLOCK_SNAPSHOTS)) {
        for (let first = 0; 2 * first * sensorIds.length < block.length; first += bands.length) {
          yield bands.map((_, band) => readingsAt(block, first + band, sensorIds.length));
        }
      }
    },
  };
}

function rowsOfSamples(recording: Recording, array: ArrayConfig): RawSnapshots {
  const sensors = array.sensorIds.length;
  return {
    count: recording.snapshots,
    async *rows() {
      for await (const bands of recording.blocks(BLOCK_SNAPSHOTS)) {
        for (let t = 0; 2 * t * sensors < bands[0].length; t++) yield bands.map((band) => readingsAt(band, t, sensors));
      }
    },
  };
}

/** Opens what `recover` reads. The recording is streamed. */
export async function openRecoveryInput(
  paths: readonly string[],
  flags: InputFlags,
  warn: Warn,
): Promise<RecoveryInput> {
  const recording = await openRecordingFiles(paths, flags, warn);
  const { array, files } = await readArray(recording, flags, warn);
  const divisors: BandDivisors[] =
    flags.gains === undefined
      ? array.bands.map(() => ({ gains: onesVector(array.sensorIds.length) }))
      : await readGains(flags.gains, array, flags.force ?? false, warn);
  const [gains, pointing] = [divisors.map((band) => band.gains), divisors.map((band) => band.pointingSigmaDeg)];
  if (flags.gains !== undefined && array.bands[0].model.type === 'far-field' && pointing.includes(undefined))
    warn(`${flags.gains} does not say how well its phase ramp is known, so the bearings' bars leave that out.`);
  const source = await recording.read(layoutOf(array));
  const readings =
    source.holds === 'samples' ? rowsOfSamples(snapshotsOf(source, array), array) : rowsOfFile(source, array);

  function refuseMissing({ re, im }: ComplexVector, band: number, snapshot: number): void {
    const isUsed = (i: number): boolean => !Number.isNaN(gains[band].re[i]);
    const sensor = re.findIndex((value, i) => isUsed(i) && !(Number.isFinite(value) && Number.isFinite(im[i])));
    if (sensor < 0) return;
    throw new InputError(
      `${source.name}: the reading of sensor ${quote(array.sensorIds[sensor])} in snapshot ${snapshot} is not finite. ` +
        'Mend it, or add --skip-missing to leave such readings out.',
    );
  }

  return {
    models: array.bands.map(({ model }) => model),
    gains,
    pointing,
    method: array.sources?.method,
    files: [...recording.files, ...files, ...(flags.gains === undefined ? [] : [flags.gains])],
    count: readings.count,
    async *snapshots() {
      let snapshot = 0;
      for await (const bands of readings.rows()) {
        // Clipped samples are marked as missing, which is no fault of the file.
        if (source.holds === 'snapshots' && !flags.skipMissing)
          for (const [band, row] of bands.entries()) refuseMissing(row, band, snapshot);
        snapshot++;
        yield bands.map((row, band) => over(row, gains[band]));
      }
    },
  };
}
