const rules = Object.fromEntries([
	'no-undef', 'no-unused-vars', 'no-var', 'prefer-const', 'eqeqeq', 'no-unreachable', 'no-dupe-keys', 'no-shadow', 'no-eval', 'no-const-assign',
].map(rule => [rule, 'error']));

const globals = names => Object.fromEntries(names.split(' ').map(name => [name, 'readonly']));

export default [
	{
		// LuCI runs a view as the body of a function, and passes it what it requires.
		files: ['configs/luci/**/*.js'],
		languageOptions: {
			sourceType: 'script',
			parserOptions: { ecmaFeatures: { globalReturn: true } },
			globals: globals('_ E L dom form poll rpc ui view'),
		},
		rules: {
			...rules,
			'no-restricted-syntax': ['error', {
				selector: 'CallExpression[callee.name="E"] > :nth-child(3):matches(Literal, TemplateLiteral, Identifier, MemberExpression, BinaryExpression)',
				message: 'E() takes a lone string as HTML: pass an array.',
			}],
		},
	},
	{
		files: ['test/luci/**/*.js'],
		languageOptions: { sourceType: 'script', globals: globals('document fetch location setTimeout URLSearchParams Node') },
		rules,
	},
];
