// A stand-in for the parts of LuCI that the views use. As in LuCI, E() takes a lone string as HTML.
// It shows the view that the address names, presses the buttons that it names, and then marks the page as done.
'use strict';

const query = new URLSearchParams(location.search);
const pending = [];

function fill(node, children) {
	if (Array.isArray(children))
		node.replaceChildren(...children.map(child => child instanceof Node ? child : String(child)));
	else if (children instanceof Node)
		node.replaceChildren(children);
	else if (children !== undefined)
		node.innerHTML = children;
	return node;
}

function E(tag, attributes, children) {
	const node = document.createElement(tag);
	for (const [name, value] of Object.entries(attributes)) {
		if (typeof value === 'function')
			node.addEventListener(name, value);
		else if (value !== null)
			node.setAttribute(name, value);
	}
	return fill(node, children);
}

class Option {
	choices = [];
	constructor(name, title, help) { Object.assign(this, { name, title, help }); }
	value(value, label) { this.choices.push(E('option', { value }, [label])); }
	input() { return E('input', { placeholder: this.placeholder ?? '' }, []); }
	render() {
		const sample = this.choices.at(-1)?.value ?? this.placeholder ?? '1';
		const valid = !this.validate || this.validate('main', sample) === true && this.validate('main', 'nonsense') !== true;
		return E('p', { 'data-option': `${this.name}=${valid ? sample : 'misjudged'}` }, [E('label', {}, [this.title]), this.input(), E('small', {}, [this.help])]);
	}
}

const modules = {
	dom: { content: fill },
	poll: { add: refresh => pending.push(refresh()) },
	view: { extend: view => view },
	ui: {
		addNotification: (title, node) => document.body.prepend(node),
		createHandlerFn: (view, method, ...args) => () => pending.push(view[method](...args)),
	},
	rpc: {
		declare: ({ object, method, params = [] }) => async (...args) => {
			const body = JSON.stringify(Object.fromEntries(params.map((name, i) => [name, args[i]])));
			const response = await fetch(`/ubus/${object}/${method}?access=${query.get('access')}`, { method: 'POST', body });
			if (!response.ok)
				throw new Error(await response.text());
			return response.json();
		},
	},
	form: {
		Value: Option,
		DynamicList: Option,
		Flag: class extends Option { input() { return E('input', { type: 'checkbox' }, []); } },
		ListValue: class extends Option { input() { return E('select', {}, this.choices); } },
		Map: class {
			options = [];
			constructor(config, title) { this.title = title; }
			section() { return { option: (Kind, ...args) => this.options[this.options.push(new Kind(...args)) - 1] }; }
			render() { return E('div', {}, [E('h2', {}, [this.title]), ...this.options.map(option => option.render())]); }
		},
	},
};

async function show() {
	const source = await (await fetch(`/luci-static/resources/view/dfrca/${query.get('view')}.js`)).text();
	const required = [...source.matchAll(/^'require (\w+)';$/gm)].map(match => match[1]);
	const L = { hasViewPermission: () => query.get('access') === 'write' };
	const view = new Function('E', '_', 'L', ...required, source)(E, text => text, L, ...required.map(name => modules[name]));
	document.body.append(await view.render(await view.load?.()));
	await Promise.all(pending);
	for (const label of query.getAll('press')) {
		[...document.querySelectorAll('button')].find(button => button.textContent === label).click();
		await Promise.all(pending);
	}
}

show().then(() => 'done', error => error.stack).then(outcome => document.body.dataset.outcome = outcome);
