'use strict';
'require dom';
'require poll';
'require rpc';
'require ui';
'require view';

// E() takes a lone string as HTML. Names and SSIDs come from the air, so children always go in an array.

const pollSeconds = 10;
const historyRows = 20;

const declare = (method, params) => rpc.declare({ object: 'dfrca', method, params, reject: true });
const questions = ['status', 'channels', 'history'].map(method => declare(method));
const doctor = declare('doctor');

const megabits = mbps => `${mbps.toFixed(mbps < 10 ? 1 : 0)} Mbit/s`;
const percent = share => `${Math.round(100 * share)}%`;
const duration = seconds => seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;

function table(headings, rows, whenEmpty) {
	if (!rows.length)
		return E('p', {}, [E('em', {}, [whenEmpty])]);
	return E('table', { class: 'table' }, [
		E('tr', { class: 'tr table-titles' }, headings.map(heading => E('th', { class: 'th' }, [heading]))),
		...rows.map(row => E('tr', { class: 'tr' }, row.map((cell, i) => E('td', { class: 'td', 'data-title': headings[i] }, [cell])))),
	]);
}

const section = (title, ...children) => E('div', { class: 'cbi-section' }, [E('h3', {}, [title]), ...children]);

function message(level, text, advice) {
	return E('div', { class: `alert-message ${level === 'problem' ? 'error' : 'warning'}` }, [
		E('p', {}, [E('strong', {}, [text])]), E('p', {}, [advice ?? '']),
	]);
}

function summary(status) {
	const modes = { running: _('running'), paused: _('paused'), restored: _('keeping the home channels') };
	const lines = [`${status.name}: ${modes[status.mode]}. ${_('Routers in view')}: ${status.routers_in_view}.`];
	if (status.observe)
		lines.push(_('This router only observes, and moves no radio.'));
	const before = status.speeds_before, after = status.speeds_after;
	return E('div', { class: 'cbi-section' }, [
		...lines.map(line => E('p', {}, [line])),
		table([_('A download, as predicted'), _('On the home channels'), _('With the plan')], after ? [
			[_('Alone, as in a speed test'), megabits(before.alone_mbps), megabits(after.alone_mbps)],
			[_('While every router downloads'), megabits(before.busy_mbps), megabits(after.busy_mbps)],
		] : [], _('There is no prediction yet.')),
	]);
}

function warnings(status) {
	return (status.notices ?? []).filter(n => n.severity !== 'info')
		.map(n => message(n.severity, n.radio ? `${n.radio}: ${n.text}` : n.text, n.advice));
}

function radios(status) {
	return section(_('Radios'), table([_('Interface'), _('Channel'), _('Home channel'), _('Load'), _('Why it stays')],
		status.radios.map(r => [r.name, r.channel || '-', r.home_channel || '-', percent(r.load), r.pinned ?? '-']), _('dfrcad has found no mesh interface.')));
}

function loadBar(channel) {
	if (typeof channel.busy !== 'number')
		return _('unknown');
	return E('div', { class: 'cbi-progressbar', title: percent(channel.busy) }, [E('div', { style: `width:${percent(channel.busy)}` }, [])]);
}

function channelName(air, channel) {
	const facts = [
		channel.channel === air.channel && _('here'),
		channel.channel === air.best && _('best'),
		channel.radar === 'barred' ? `${_('radar, free in')} ${duration(channel.free_in_s)}` : channel.radar,
	].filter(Boolean);
	return facts.length ? E('strong', {}, [`${channel.channel} (${facts.join(', ')})`]) : channel.channel;
}

function channels(air) {
	return section(`${_('Channels of')} ${air.radio}`, table([_('Channel'), _('Other networks take'), _('Age'), _('Heard')],
		air.channels.map(c => [
			channelName(air, c), loadBar(c), typeof c.age_s === 'number' ? duration(c.age_s) : '-', c.networks.map(n => n.name || n.bssid).join(', '),
		]), _('No channel is known.')));
}

function neighbours(status) {
	return section(_('Neighbours'), table([_('Name'), _('Link'), _('Signal'), _('Sent'), _('Over')],
		status.neighbours.map(n => {
			const pair = n.measured ?? n.planned;
			return [n.name, n.state, n.signal_dbm ? `${n.signal_dbm} dBm` : '-', megabits(n.sent_bps / 1e6), pair ? `${pair.radio}, ${_('channel')} ${pair.channel}` : '-'];
		}), _('No neighbour has answered yet.')));
}

function switches(history) {
	return section(_('History'), table([_('Time'), _('Interface'), _('Channel'), _('Cause'), _('Outage'), _('Why')],
		history.slice(-historyRows).reverse().map(s => [
			new Date(s.time).toLocaleString(), s.radio, `${s.from || '-'} → ${s.to || '-'}`, s.cause,
			s.failed ? _('failed') : typeof s.outage_s === 'number' ? `${s.outage_s.toFixed(2)} s` : '-', s.detail ?? '',
		]), _('No radio has switched.')));
}

function content([{ status, error }, { channels: airs = [] }, { history = [] }]) {
	if (error)
		return [message('problem', error)];
	return [...warnings(status), summary(status), radios(status), neighbours(status), ...airs.map(channels), switches(history)];
}

return view.extend({
	load: () => Promise.all(questions.map(ask => ask())),

	async refresh() {
		dom.content(this.live, content(await this.load()));
	},

	async order(method) {
		const { error } = await declare(method, ['mesh'])(this.wholeMesh.checked);
		if (error)
			ui.addNotification(null, E('p', {}, [error]), 'error');
		await this.refresh();
	},

	async check() {
		const { findings = [] } = await doctor(), faults = findings.filter(f => f.level !== 'ok');
		dom.content(this.findings, faults.length ? faults.map(f => message(f.level, `${f.check}: ${f.text}`, f.fix)) : [E('p', {}, [_('All checks pass.')])]);
	},

	render(answers) {
		const button = (label, allowed, ...call) => E('button', { class: 'btn cbi-button', disabled: allowed ? null : '', click: ui.createHandlerFn(this, ...call) }, [label]);
		const mayOrder = L.hasViewPermission();
		this.live = E('div', {}, content(answers));
		this.findings = E('div', {}, []);
		this.wholeMesh = E('input', { type: 'checkbox', checked: '' }, []);
		poll.add(() => this.refresh(), pollSeconds);
		return E('div', {}, [
			E('h2', {}, [_('Mesh channels')]),
			E('p', {}, [
				button(_('Pause'), mayOrder, 'order', 'pause'), ' ',
				button(_('Resume'), mayOrder, 'order', 'resume'), ' ',
				button(_('Restore home channels'), mayOrder, 'order', 'restore'), ' ',
				E('label', {}, [this.wholeMesh, ' ', _('on every router')]), ' ',
				button(_('Check this router'), true, 'check'),
			]),
			this.findings, this.live,
		]);
	},

	handleSave: null,
	handleSaveApply: null,
	handleReset: null,
});
