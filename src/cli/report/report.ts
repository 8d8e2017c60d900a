import { readFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { describeArray } from '../../config/describe.js';
import type { ReportData } from '../../dashboard/report/data.js';
import { InputError } from '../../errors.js';
import { checkOutput, writeOutput } from '../../files/output.js';
import { packagePath } from '../../package-root.js';
import type { GainUpdate } from '../../wire/gain-update.js';
import { gainUpdateToJson } from '../../wire/gain-update-json.js';
import { renderVerdict } from '../gain-report.js';
import type { RecordingInput } from '../recording-input.js';
import { BandSampler } from './sample.js';
import { nextSteps } from './steps.js';

export interface Report {
  /** Passes a recording's blocks on, and keeps a sample of them. */
  watch<Block extends readonly Float32Array[]>(
    blocks: AsyncIterable<Block>,
    of: 'snapshots' | 'covariances',
  ): AsyncGenerator<Block>;
  write(last: GainUpdate, everLocked: boolean): Promise<void>;
}

/** Refuses a path that will not do before the work starts. */
export async function prepareReport(
  path: string,
  { array, config, files }: RecordingInput,
  gainFile?: string,
): Promise<Report> {
  if (!/\.html?$/i.test(path)) throw new InputError(`--report writes a web page, so end ${path} in .html.`);
  if (gainFile !== undefined && resolve(gainFile) === resolve(path))
    throw new InputError('--report and --out name the same file. Give each its own.');
  const inputs = [...files, ...config.inputs];
  await checkOutput(path, inputs);
  const description = describeArray(array);
  const hasPositions = description.model !== 'matrix';
  const samplers = array.bands.map(() => new BandSampler(array.sensorIds.length, array.bands.length));

  return {
    async *watch(blocks, of) {
      for await (const block of blocks) {
        for (const [band, values] of hasPositions ? block.entries() : []) {
          if (of === 'snapshots') samplers[band].addSnapshots(values);
          else samplers[band].addCovariance(values);
        }
        yield block;
      }
    },
    async write(last, everLocked): Promise<void> {
      const data: ReportData = {
        recording: files.map((file) => basename(file)).join(', ') || 'standard input',
        description,
        update: gainUpdateToJson(last),
        verdict: renderVerdict(last, everLocked),
        steps: nextSteps(last, hasPositions, gainFile),
        samples: last.bands.map((band, index) => samplers[index].sample(band)),
      };
      // With no "<" in it, no name can end the script.
      const json = JSON.stringify(data).replaceAll('<', '\\u003c');
      const template = await readFile(packagePath('dist/report.html'), 'utf8');
      const page = template.replace(
        '<!-- data -->',
        () => `<script id="data" type="application/json">${json}</script>`,
      );
      await writeOutput(path, inputs, (file) => file.writeFile(page));
    },
  };
}
