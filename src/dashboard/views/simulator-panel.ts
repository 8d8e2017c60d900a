import {
  describeRamps,
  type FaultMessage,
  LIVE_FAULTS,
  type LiveFault,
  simulatorTopic,
} from '../../../simulators/messages.js';
import { LineChart } from '../charts/line-chart.js';
import type { PageConnection } from '../connection.js';
import { element, find, list, setText, type TableRow } from '../dom.js';
import { bandName } from '../format.js';
import { changeDetector, type Focus } from './focus.js';

const LABELS: Readonly<Record<LiveFault, string>> = { kill: 'Kill', reverse: 'Reverse', drift: 'Drift' };

interface Switch {
  readonly label: string;
  readonly array: string;
  readonly message: FaultMessage;
}

function switchRow(connection: PageConnection): TableRow<Switch> {
  const root = element('button');
  return {
    root,
    show({ label, array, message }) {
      setText(root, label);
      root.classList.toggle('undo', !message.on);
      root.disabled = !connection.mayPublish;
      root.onclick = () => connection.publish(simulatorTopic(connection.prefix, array, 'fault'), message);
    },
  };
}

/** The true error and the fault buttons, shown while a simulator plays the array. */
export function createSimulatorPanel(figure: HTMLElement, connection: PageConnection): (focus: Focus) => void {
  const chart = new LineChart(figure, { unit: ' dB', leastSpan: 10 }, 'time');
  const showButtons = list(find('#fault-buttons'), () => switchRow(connection));
  const showRepairs = list(find('#active-faults'), () => switchRow(connection));
  const changed = changeDetector();

  return ({ array: { id, description, truth }, band, sensor }) => {
    figure.hidden = !truth;
    if (!truth || !changed(truth, band, sensor, connection.mayPublish)) return;
    const { sensorIds, frequenciesHz } = description;
    chart.showLines(
      {
        x: truth.errors.map((point) => Number(point.timeUnixNano) / 1e9),
        count: frequenciesHz.length,
        line: (each) => truth.errors.map((point) => point.db[each] ?? null),
        chosen: band,
        name: bandName(frequenciesHz[band]),
      },
      'No update has been judged yet',
    );

    const ramp = describeRamps([truth.errors.at(-1)?.ramps?.[band] ?? null]);
    setText(find('#true-bearings'), ramp && `The phase ramp is judged apart: ${ramp}.`);
    setText(find('#fault-target'), `Break sensor ${sensorIds[sensor]}:`);
    showButtons(
      LIVE_FAULTS.map((fault) => {
        const pressed = truth.faults.some((active) => active.sensor === sensor && active.fault === fault);
        return {
          label: pressed ? `Undo ${fault}` : LABELS[fault],
          array: id,
          message: { sensor, fault, on: !pressed },
        };
      }),
    );
    showRepairs(
      truth.faults
        .filter((active) => active.sensor !== sensor)
        .map((active) => ({
          label: `Undo ${active.fault} of ${sensorIds[active.sensor]}`,
          array: id,
          message: { ...active, on: false },
        })),
    );
  };
}
