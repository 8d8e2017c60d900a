import { checkOutputName } from '../known-formats.js';
import { writeNpy } from '../npy/writer.js';
import { checkOutput, writeOutput, writeStdout } from '../output.js';
import { encodeSamples, FLOAT32, type SampleCoding } from '../samples/codec.js';
import type { SampleSource } from '../samples/source.js';
import { sigmfMetadata } from './sigmf/writer.js';
import { codingOf } from './wav/header.js';
import { wavFormatFor, wavHeaderBytes, writeWav } from './wav/writer.js';

type Blocks = AsyncIterable<Float32Array>;

/** Somewhere to write samples like a source's. */
export interface SampleSink {
  /** How they will be stored. */
  readonly coding: SampleCoding;
  /** Each block is written as soon as it comes. A file appears whole or not at all. */
  write(blocks: Blocks): Promise<void>;
}

async function* encoded(blocks: Blocks, coding: SampleCoding, header?: Buffer): AsyncGenerator<Uint8Array> {
  if (header) yield header;
  for await (const block of blocks) yield encodeSamples(block, coding);
}

/** Standard output in the source's own format: a WAV stream if it had a header, and else bare samples. */
function stdoutSink(like: SampleSource): SampleSink {
  const wav = like.wrapping === 'raw' || like.complex ? undefined : wavFormatFor(like);
  const coding = wav ? codingOf(wav) : like.coding;
  return {
    coding,
    async write(blocks) {
      for await (const bytes of encoded(blocks, coding, wav && wavHeaderBytes(wav, like.length)))
        await writeStdout(bytes);
    },
  };
}

function bareSink(
  path: string,
  inputs: readonly string[],
  coding: SampleCoding,
  finish?: () => Promise<void>,
): SampleSink {
  const write = (blocks: Blocks): Promise<void> =>
    writeOutput(path, inputs, async (file) => {
      for await (const bytes of encoded(blocks, coding)) await file.writeFile(bytes);
      await finish?.();
    });
  return { coding, write };
}

async function sigmfSink(out: string, inputs: readonly string[], like: SampleSource): Promise<SampleSink> {
  const [data, meta] = ['data', 'meta'].map((ending) => out.slice(0, -ending.length) + ending);
  for (const path of [data, meta]) await checkOutput(path, inputs);
  // SigMF has no 24-bit samples.
  const coding = like.coding.bytes === 3 || like.coding.bits ? FLOAT32 : like.coding;
  const text = sigmfMetadata({ ...like, coding });
  return bareSink(data, inputs, coding, () => writeOutput(meta, inputs, (file) => file.writeFile(text)));
}

/** In the format that the name ends in, or under any other name the source's own. `-` is standard output. */
export async function openSampleSink(out: string, inputs: readonly string[], like: SampleSource): Promise<SampleSink> {
  if (out === '-') return stdoutSink(like);
  const { complex, wrapping, channels, length } = like;
  const own = complex ? [] : ['.wav'];
  checkOutputName(out, complex ? 'Complex samples' : 'Audio', [...own, '.npy', '.sigmf-meta', '.sigmf-data']);
  if (/\.sigmf-(?:meta|data)$/i.test(out)) return sigmfSink(out, inputs, like);
  const isWav = /\.wav$/i.test(out) || (wrapping === 'audio' && !/\.npy$/i.test(out));
  if (isWav) {
    const format = wavFormatFor(like);
    const write = (blocks: Blocks): Promise<void> =>
      writeOutput(out, inputs, (file) => writeWav(file, format, length, blocks));
    return { coding: codingOf(format), write };
  }
  if (wrapping === 'raw' && !/\.npy$/i.test(out)) return bareSink(out, inputs, like.coding);
  const layout = { rowShape: [channels], precision: 'single', real: !complex } as const;
  return {
    coding: FLOAT32,
    write: async (blocks) => void (await writeOutput(out, inputs, (file) => writeNpy(file, layout, blocks))),
  };
}
