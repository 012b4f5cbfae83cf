// The parts of Dash and Plotly that the modules use. Only the type check reads this.

declare var dash_clientside: {
  lossy: object;
  no_update: unknown;
  set_props(id: string | object, props: object): void;
  callback_context: {
    inputs_list: { id: Record<string, string>; value: string | number | boolean }[][];
    triggered: { value?: { points?: { customdata?: import("./messages.js").Action }[] } }[];
  };
};

interface PlotlyElement extends HTMLElement {
  layout: { meta?: number };
  _fullLayout?: object;
  removeAllListeners(event: string): void;
}

declare const Plotly: {
  animate(plot: PlotlyElement, frame: object, options: object): Promise<void>;
  downloadImage(figure: object, options: object): Promise<string>;
  react(plot: PlotlyElement, data: object[], layout: object): Promise<PlotlyElement>;
};
