'use strict';
'require form';
'require view';

const hours = /^([01]?\d|2[0-3]):[0-5]\d-([01]?\d|2[0-3]):[0-5]\d$/;

return view.extend({
	render() {
		const map = new form.Map('dfrca', _('Mesh channels'), _('Give every router of a mesh the same key and the same quiet hours.'));
		const main = map.section(form.TypedSection, 'dfrca');
		main.anonymous = true;
		const option = (kind, name, title, help, properties) => Object.assign(main.option(kind, name, title, help), properties);
		const choice = (name, title, help, choices) => {
			const list = option(form.ListValue, name, title, help);
			choices.forEach(([value, label]) => list.value(value, label));
		};

		option(form.Flag, 'enabled', _('Run dfrcad'), '', { default: '1', rmempty: false });
		choice('mode', _('Mode'), _('Observe first, and look at the channels before you let it move a radio.'),
			[['active', _('Active')], ['observe', _('Observe only')]]);
		option(form.Value, 'key_file', _('Key file'), _('Make a key with dfrcactl keygen, and copy it to every router.'), { rmempty: false });
		option(form.Value, 'name', _('Name'), _('By default, the host name.'), { datatype: 'maxlength(63)' });
		option(form.DynamicList, 'channels', _('Allowed channels'), _('The list restricts only the bands that it names.'), { datatype: 'range(1,233)' });
		option(form.Flag, 'indoor', _('Stands indoors'), _('Allows the channels that are for indoors only.'));
		choice('dfs', _('DFS channels'), _('They need a driver that detects radar.'),
			[['', _('If the home channel is one')], ['1', _('Allow')], ['0', _('Forbid')]]);
		option(form.Value, 'quiet_hours', _('Quiet hours'), _('Plans that are not urgent wait for them.'), {
			placeholder: '02:00-05:00',
			validate: (section, value) => !value || hours.test(value) || _('Write two times, such as 02:00-05:00'),
		});
		option(form.Value, 'max_slowdown_percent', _('Most slowdown of a speed test, in percent'), _('What a plan may cost a download alone, so that a busy mesh gains.'),
			{ placeholder: '15', datatype: 'range(0,100)' });
		option(form.Flag, 'keep_one_radio_home', _('Keep one radio at home'), _('For open communities, so that new routers find a link at once.'));
		return map.render();
	},
});
