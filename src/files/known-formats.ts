// biome-ignore-all lint/suspicious/noControlCharactersInRegex: signatures are bytes, not text.
import { InputError } from '../errors.js';
import { type ByteSource, readLatin1 } from './bytes/source.js';

/** Reaches the signature of a tar archive. */
const SIGNATURE_BYTES = 264;

interface Known {
  readonly title: string;
  /** Matches the file's first bytes, read as Latin-1. */
  readonly magic?: RegExp;
  /** With bars between them. */
  readonly extensions?: string;
}

const READ = {
  npy: { title: 'a NumPy array', magic: /^\x93NUM/, extensions: 'npy' },
  zip: { title: 'a workbook or an archive', magic: /^PK\x03\x04/, extensions: 'npz' },
  hdf5: { title: 'an HDF5 file', magic: /^(?:\x89HDF|MATLAB 7\.3)/, extensions: 'h5|hdf5|hdf|he5' },
  mat: { title: 'a MATLAB file', magic: /^MATLAB 5\.0/, extensions: 'mat' },
  wav: { title: 'WAV audio', magic: /^(?:RIFF|RIFX|RF64|BW64).{4}WAVE/s, extensions: 'wav' },
  w64: { title: 'W64 audio', magic: /^riff\.\x91/, extensions: 'w64' },
  aiff: { title: 'AIFF audio', magic: /^FORM.{4}AIF[FC]/s, extensions: 'aif|aiff|aifc' },
  flac: { title: 'FLAC audio', magic: /^fLaC/, extensions: 'flac' },
  tar: { title: 'a tar archive', magic: /^.{257}ustar/s, extensions: 'sigmf' },
  sigmf: {
    title: 'part of a SigMF recording',
    magic: /^(?:\xef\xbb\xbf)?\s*\{.*"(?:core:|annotations"|captures")/s,
    extensions: 'sigmf-meta|sigmf-data|sigmf-collection',
  },
} satisfies Record<string, Known>;

export type FormatName = keyof typeof READ;

const FFMPEG = 'Convert it: ffmpeg -i INPUT -c:a pcm_s24le OUTPUT.wav';
const SAVE_SAMPLES = 'save samples x sensors with numpy.save, and give --sample-rate';
const OBSPY = `Read it with obspy.read in Python, ${SAVE_SAMPLES}.`;
const inPython = (reader: string): string => `Read it with ${reader} in Python, and write the array with numpy.save.`;

const NOT_READ: readonly (Known & { readonly mend: string })[] = [
  { title: 'miniSEED', magic: /^(?:[\d ]{6}[DRQMV][ \0].*\0|MS\x03)/s, extensions: 'mseed|miniseed|seed', mend: OBSPY },
  { title: 'SEG-2', magic: /^(?:U:\x01\0|:U\0\x01)/, extensions: 'sg2|seg2', mend: OBSPY },
  { title: 'SEG-Y', magic: /^(?:\xc3[\x40\xf0]\xf1|C[ 0]1 .{76}C[ 0]2 )/, extensions: 'sgy|segy', mend: OBSPY },
  { title: 'SAC', magic: /\0\xe4\x40\xc6\0\xe4\x40\xc6|\xc6\x40\xe4\0\xc6\x40\xe4\0/, extensions: 'sac', mend: OBSPY },
  { title: 'FITS', magic: /^SIMPLE {2}=/, extensions: 'fits|fit|uvfits', mend: inPython('astropy.io.fits') },
  { title: 'classic netCDF', magic: /^CDF[\x01\x02\x05]/, mend: 'Convert it to HDF5: nccopy -k nc4 INPUT OUTPUT.h5' },
  { title: 'HDF4', magic: /^\x0e\x03\x13\x01/, mend: 'Convert it to HDF5: h4toh5 INPUT OUTPUT.h5' },
  { title: "LabVIEW's TDMS", magic: /^TDSm/, extensions: 'tdms', mend: `Read it with npTDMS, ${SAVE_SAMPLES}.` },
  { title: 'EDF or BDF', magic: /^(?:0 {7}.{160}\d\d\.\d\d\.|\xffBIOSEMI)/, mend: inPython('pyedflib') },
  { title: 'VDIF or DADA', magic: /^HEADER +DADA/, extensions: 'vdif|dada', mend: inPython('baseband') },
  { title: 'a ROS bag', magic: /^(?:#ROSBAG|\x89MCAP)/, extensions: 'bag|mcap', mend: inPython('rosbags') },
  {
    title: 'Parquet or Arrow',
    magic: /^(?:PAR1[^ -~]|ARROW1)/,
    extensions: 'parquet|feather',
    mend: inPython('pandas'),
  },
  { title: 'a Python pickle', magic: /^\x80[\x02-\x05]/, extensions: 'pkl|pickle', mend: inPython('pickle.load') },
  { title: "Octave's own format", magic: /^(?:# Created by Octave|Octave-1-)/, mend: 'Write it with save -v7.' },
  { title: 'Ogg audio', magic: /^OggS/, extensions: 'ogg|oga|opus', mend: FFMPEG },
  { title: 'MP3, or other audio with an ID3 tag', magic: /^ID3[\x02-\x04]/, extensions: 'mp3', mend: FFMPEG },
  { title: 'MP4 audio', magic: /^\0.{3}ftyp/s, extensions: 'm4a|mp4|aac', mend: FFMPEG },
  { title: 'Matroska', magic: /^\x1aE\xdf\xa3/, extensions: 'mka|mkv|webm', mend: FFMPEG },
  {
    title: 'CAF, AU, WavPack or SPHERE audio',
    magic: /^(?:caff\0|\.snd|wvpk|NIST_1A)/,
    extensions: 'caf|au|wv',
    mend: FFMPEG,
  },
  { title: 'compressed with gzip', magic: /^\x1f\x8b/, extensions: 'gz', mend: 'Unpack it with gunzip.' },
  { title: 'compressed with bzip2', magic: /^BZh\d1AY/, extensions: 'bz2', mend: 'Unpack it with bunzip2.' },
  { title: 'compressed with xz', magic: /^\xfd7zXZ/, extensions: 'xz', mend: 'Unpack it with unxz.' },
  { title: 'compressed with Zstandard', magic: /^\(\xb5\/\xfd/, extensions: 'zst', mend: 'Unpack it with unzstd.' },
  {
    title: 'a 7-Zip or RAR archive',
    magic: /^(?:7z\xbc\xaf|Rar!)/,
    extensions: '7z|rar',
    mend: 'Unpack it with 7z x.',
  },
  { title: 'a workbook', magic: /^\xd0\xcf\x11\xe0/, extensions: 'xls|xlsx|ods', mend: 'Save the sheet as CSV.' },
  { title: 'a PDF document', magic: /^%PDF-/, mend: 'Copy its table into a CSV file.' },
];

function isNamed({ extensions }: Known, name: string): boolean {
  return extensions !== undefined && new RegExp(`\\.(?:${extensions})$`, 'i').test(name);
}

const findRead = (test: (known: Known) => boolean | undefined): FormatName | undefined =>
  (Object.keys(READ) as FormatName[]).find((name) => test(READ[name]));

/** The format that a file's first bytes show, if it is one that is read. */
export async function formatByContent(source: ByteSource): Promise<FormatName | undefined> {
  const head = await readLatin1(source, 0, SIGNATURE_BYTES);
  return findRead(({ magic }) => magic?.test(head));
}

/**
 * By the file's first bytes, or else by its name, so that a damaged file is refused by the right reader.
 * Undefined for text. A format that is known but not read is refused, with a way to convert it.
 */
export async function formatOf(source: ByteSource): Promise<FormatName | undefined> {
  const byContent = await formatByContent(source);
  if (byContent) return byContent;
  const head = await readLatin1(source, 0, SIGNATURE_BYTES);
  const foreign =
    NOT_READ.find(({ magic }) => magic?.test(head)) ??
    NOT_READ.find(
      (known) => head.includes('\0') && !/^(?:\xff\xfe|\xfe\xff)/.test(head) && isNamed(known, source.name),
    );
  if (foreign) throw new InputError(`${source.name} is ${foreign.title}, which is not read. ${foreign.mend}`);
  return findRead((known) => isNamed(known, source.name));
}

/** Refuses a file that is known to be something else, where text is needed. */
export async function refuseNonText(source: ByteSource): Promise<void> {
  const format = (await formatOf(source)) && (await formatByContent(source));
  if (!format || format === 'sigmf') return;
  const mend = format === 'zip' ? 'Save the sheet as CSV' : 'Check that it is the right file';
  throw new InputError(`${source.name} is ${READ[format].title}, but text is needed here. ${mend}.`);
}

/** Refuses a name that promises another format than will be written. `endings` are the right ones. */
export function checkOutputName(path: string, what: string, endings: readonly string[]): void {
  if (endings.some((ending) => path.toLowerCase().endsWith(ending))) return;
  const formats = [...Object.values(READ), ...NOT_READ, { title: 'text', extensions: 'csv|tsv|json|jsonl|xml' }];
  if (!formats.some((known) => isNamed(known, path))) return;
  const choices = endings.length > 1 ? `${endings.slice(0, -1).join(', ')} or ${endings.at(-1)}` : endings[0];
  throw new InputError(`${what} cannot be written as ${path}. Give --out a name that ends in ${choices}.`);
}
