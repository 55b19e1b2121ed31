// Lets search work in a site that is opened from its files, with no server and no network.
// Such a page may not start a worker from another file, so the worker's script runs in a frame.
if (location.protocol === "file:") {
  // As with a real worker, a message is copied, and arrives after the present event is handled.
  const deliver = (data, receiver) => setTimeout(receiver, 0, structuredClone(data));

  window.Worker = class {
    constructor(url) {
      this.frame = document.body.appendChild(document.createElement("iframe"));
      this.frame.style.display = "none";
      this.scope = this.frame.contentWindow;
      this.scope.postMessage = (data) => deliver(data, (copy) => this.onmessage?.({ data: copy }));

      const script = this.scope.document.createElement("script");
      this.loaded = new Promise((resolve) => (script.onload = resolve));
      script.src = new URL(url, location.href);
      this.scope.document.head.appendChild(script);
    }

    async postMessage(data) {
      await this.loaded;
      deliver(data, (copy) => this.scope.onmessage({ data: copy }));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
