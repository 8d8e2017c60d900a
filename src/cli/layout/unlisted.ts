// An array that has no table of positions: its sound is surveyed first.

import type { Surveyor } from '../../calibration/evidence/spectrum/survey/surveyor.js';
import { InputError } from '../../errors.js';
import type { Geometry } from '../../files/geometry/types.js';
import type { SampleSource } from '../../files/samples/source.js';
import { numberedIds } from '../../files/sensor-ids.js';
import type { Warn } from '../../files/text.js';
import { describeLayout } from './draw.js';
import { surveyOrRefusal, surveyorFor } from './listen-for.js';

/** Seconds that are surveyed: of a file, and of a stream, which is held in memory or kept waiting meanwhile. */
const SURVEYED_SECONDS = { file: 60, stream: 12 };

export interface SurveyFlags {
  readonly speed?: number;
  readonly channels?: readonly number[];
}

/** Says what it has found. Throws an InputError if it has found nothing. */
function geometryFrom(surveyor: Surveyor, source: SampleSource, { channels }: SurveyFlags, say: Warn): Geometry {
  const survey = surveyOrRefusal(surveyor.survey(), source, channels);
  say(
    `No positions were given, so they were surveyed from the sound: ${describeLayout(survey)}. The layout may be turned or mirrored, and bearings with it; gainlock survey draws it.`,
  );
  return { sensorIds: numberedIds(source.channels), positions: survey.positions, unitStated: true };
}

/** The positions, and the same samples again from their start, even if they came from a pipe. */
export async function surveyFirst(
  source: SampleSource,
  flags: SurveyFlags,
  say: Warn,
): Promise<{ geometry: Geometry; source: SampleSource }> {
  const surveyor = surveyorFor(source, flags.speed);
  const [stream, held] = [source.blocks(), [] as Float32Array[]];
  let left = SURVEYED_SECONDS[source.repeatable ? 'file' : 'stream'] * source.sampleRate * source.channels;
  while (left > 0) {
    const { value } = await stream.next();
    if (!value) break;
    surveyor.push(value);
    if (!source.repeatable) held.push(value);
    left -= value.length;
  }
  if (source.repeatable) await stream.return(undefined);
  async function* blocks(): AsyncGenerator<Float32Array> {
    yield* held.splice(0);
    yield* stream;
  }
  return {
    geometry: geometryFrom(surveyor, source, flags, say),
    source: source.repeatable ? source : { ...source, blocks },
  };
}

/** Surveys a live stream as it passes, which must not wait. A survey that fails is tried again with more sound. */
export class StreamSurvey {
  private readonly surveyor: Surveyor;
  private seconds = 0;
  private due = SURVEYED_SECONDS.stream;
  private refusal = '';

  constructor(
    private readonly source: SampleSource,
    private readonly flags: SurveyFlags,
    private readonly say: Warn,
  ) {
    this.surveyor = surveyorFor(source, flags.speed);
    say(
      `No positions were given, so the first ${this.due} s are surveyed, and pass uncorrected. Talk, and walk round the microphones.`,
    );
  }

  /** Returns the positions, once there are any. */
  hear(samples: Float32Array): Geometry | undefined {
    this.surveyor.push(samples);
    this.seconds += samples.length / this.source.channels / this.source.sampleRate;
    if (this.seconds < this.due) return undefined;
    this.due += SURVEYED_SECONDS.stream;
    try {
      return this.finish();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error.message !== this.refusal) this.say(`${error.message} The survey goes on.`);
      this.refusal = error.message;
      return undefined;
    }
  }

  /** Throws an InputError if the sound so far gives none. */
  finish(): Geometry {
    return geometryFrom(this.surveyor, this.source, this.flags, this.say);
  }
}
