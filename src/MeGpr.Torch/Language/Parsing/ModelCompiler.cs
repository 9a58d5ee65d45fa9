using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Turns text into a <see cref="Model"/>.</summary>
internal sealed class ModelCompiler(Statements statements, SymbolTable symbols, UnknownCompiler functions)
{
    private readonly Resolver resolver = new(statements, symbols, functions);

    public static Model Compile(
        string text,
        string? file,
        IReadOnlyDictionary<string, double>? values = null,
        IReadOnlyDictionary<string, FunctionBasis>? bases = null
    )
    {
        if (text.Length > InputLimits.ModelBytes)
        {
            throw new InputException(
                $"The model is longer than the limit of {InputLimits.ModelBytes >> 20} MB.",
                "Check that it is the right text.",
                file
            );
        }

        try
        {
            var plain = Translate(text, file, values ??= new Dictionary<string, double>(), []);
            if (plain.Functions.Count == 0)
            {
                return plain;
            }

            var expanded = Translate(text, file, values, UnknownCompiler.Plan(plain, bases));
            return bases is null
                ? plain
                : expanded.With([.. plain.Parameters, .. expanded.Functions.SelectMany(UnknownCompiler.WeightsOf)]);
        }
        catch (InputException fault) when (ForeignSyntax.Explain(fault, text) is { } clearer)
        {
            throw clearer;
        }
    }

    private static Model Translate(
        string text,
        string? file,
        IReadOnlyDictionary<string, double> values,
        List<UnknownFunction> expansion
    )
    {
        var lines = new Lexer(file).Read(text);
        LeibnizNotation.Rewrite(lines);
        var statements = new Statements(file);
        lines.ForEach(tokens => new StatementParser(tokens, statements, file).Read());
        var reactions = Reactions.AddEquations(statements);
        if (statements.Equations.Count == 0)
        {
            throw statements.Error(
                lines.FirstOrDefault()?[0].Line,
                "The model has no differential equation.",
                "Write one such as \"x' = -k*x\" or \"dx/dt = -k*x\"."
            );
        }

        FixedValues.Apply(statements, values);
        var names = lines
            .SelectMany(tokens => tokens.Skip(StatementParser.StartsWithKeyword(tokens) ? 1 : 0))
            .Where(token => token.IsName)
            .DistinctBy(token => token.Text)
            .ToList();
        var symbols = new SymbolTable(statements, names.Select(name => name.Text));
        var compiler = new ModelCompiler(statements, symbols, new(statements, symbols, expansion));
        return compiler.Build(text, file, values, names.ToDictionary(name => name.Text, name => name.Line), reactions);
    }

    private Model Build(
        string text,
        string? file,
        IReadOnlyDictionary<string, double> values,
        Dictionary<string, int> firstLines,
        List<string> reactions
    )
    {
        foreach (var definition in symbols.Definitions.Values.OrderBy(definition => Primes.Order(definition.Name) > 0))
        {
            resolver.Resolve(definition);
        }

        var jumps = new JumpCompiler(statements, resolver);
        statements.Jumps.ForEach(line => jumps.Add(line, State(line.Name, line.Line)));
        var states = statements.Equations.SelectMany(FirstOrderSystem).ToList();
        var settle = new SettleCompiler(statements, symbols, resolver);
        var model = new Model
        {
            Text = text,
            File = file,
            Fixed = values,
            States = states,
            Inputs = [.. symbols.Inputs.Keys],
            KnownValues = settle.Starts(RestCompiler.Settle(KnownValues(), Resting(), states, statements)),
            Settlings = [.. statements.Settlings.Select(line => settle.Compile(line, Jumps(line.Changes, line.Line)))],
            Observables = Observables(),
            Parameters = new ParameterCompiler(statements, symbols, resolver).Compile(firstLines),
            Noise = Noise(),

            Derived = new DeriveCompiler(statements, symbols, resolver).Compile(),
            Jumps = jumps.Jumps,
            Events = [.. jumps.Events, .. statements.Events.Select(Event)],
            ReactionEquations = reactions,
            Shorthands =
            [
                .. statements.Shorthands.Select(shorthand => new Shorthand(
                    shorthand.Name,
                    symbols.UsedNames.Contains(shorthand.Name) || symbols.DerivedFrom.Contains(shorthand.Name),
                    shorthand.Line,
                    resolver.Resolve(shorthand) is { IsConstant: true } constant ? constant.Value : null
                )),
            ],
        };
        Placement.Check(model, statements);
        return functions.Finish(model.With(ImpliedBounds.Apply(model, statements, resolver)), resolver);
    }

    private Event Event(EventLine line) => new(resolver.Resolve(line.Condition), Jumps(line.Changes, line.Line), line.Line);

    private List<Jump> Jumps(IEnumerable<JumpLine> changes, int line)
    {
        var jumps = changes
            .Select(change => (State: State(change.Name, line), change.Op, Value: resolver.Resolve(change.Value)))
            .Select(change => new Jump(
                double.NaN,
                change.State.Index,
                change.Op is { } op ? Expr.Apply(op, change.State, change.Value) : change.Value,
                line
            ))
            .ToList();
        return jumps.DistinctBy(jump => jump.State).Count() < jumps.Count
            ? throw statements.Error(line, "The event sets a state twice.", "Combine the two into one.")
            : jumps;
    }

    /// <summary>Whether a line is <c>x'(0) = …</c> for a first-order x, whose slope is no state.</summary>
    private bool IsRest(KnownValueLine line) =>
        !symbols.States.ContainsKey(line.Name)
        && Primes.Order(line.Name) == 1
        && symbols.States.ContainsKey(Primes.Stem(line.Name));

    private List<KnownValue> Resting() =>
        [
            .. statements
                .KnownValues.Where(IsRest)
                .Select(line =>
                    resolver.Resolve(line.Value).IsZero
                        ? new KnownValue(
                            symbols.States[Primes.Stem(line.Name)].Index,
                            resolver.Number(line.Time, "The time of a known value"),
                            Expr.Zero,
                            line.Line
                        )
                        : throw statements.Error(
                            line.Line,
                            $"{Quote(line.Name)} is not a state: the equation of {Quote(Primes.Stem(line.Name))} decides it.",
                            "Remove this, write an equation of higher order, or set it to 0 to start at rest."
                        )
                ),
        ];

    private IEnumerable<StateEquation> FirstOrderSystem(Definition equation)
    {
        var (stem, order) = (Primes.Stem(equation.Name), Primes.Order(equation.Name));
        return Enumerable
            .Range(1, order)
            .Select(next => new StateEquation(
                Primes.Add(stem, next - 1),
                next < order ? symbols.States[Primes.Add(stem, next)] : resolver.Resolve(equation),
                equation.Line
            ));
    }

    private Expr State(string name, int line) =>
        symbols.States.GetValueOrDefault(name)
        ?? throw (
            symbols.States.ContainsKey(Primes.Stem(name))
                ? statements.Error(
                    line,
                    $"{Quote(name)} is not a state: the equation of {Quote(Primes.Stem(name))} decides it.",
                    "Remove this, or write an equation of higher order."
                )
                : statements.Error(
                    line,
                    $"{Quote(name)} is not a state.",
                    $"{Suggest(name, symbols.States.Keys)}The states are {List(symbols.States.Keys)}."
                )
        );

    private List<KnownValue> KnownValues()
    {
        var values = new OrderedDictionary<(int, double), KnownValue>();
        foreach (var line in statements.KnownValues.Where(line => !IsRest(line)))
        {
            var known = new KnownValue(
                State(line.Name, line.Line).Index,
                resolver.Number(line.Time, "The time of a known value"),
                resolver.Resolve(line.Value),
                line.Line
            );
            if (Expr.InOrder(known.Value).Find(node => node.Op == Op.State) is { } state)
            {
                var name = symbols.States.GetAt(state.Index).Key;
                throw statements.Error(
                    line.Line,
                    $"A known value cannot depend on the state {Quote(name)}.",
                    $"Give that state's value a name, as in {Quote($"{name}(0) = {Primes.Stem(name)}0")}, and use the name."
                );
            }

            if (!values.TryAdd((known.State, known.Time), known))
            {
                throw statements.Error(
                    line.Line,
                    $"{Quote(line.Name)} already has a value at that time, on line {values[(known.State, known.Time)].Line}.",
                    "Keep one."
                );
            }
        }

        return [.. values.Values];
    }

    private List<Observable> Observables()
    {
        var observables = new OrderedDictionary<string, Observable>();
        foreach (var line in statements.Observables)
        {
            if (line.Name is "t" or "pi" || symbols.Inputs.ContainsKey(line.Name) || symbols.Parameters.ContainsKey(line.Name))
            {
                throw statements.Error(
                    line.Line,
                    $"{Quote(line.Name)} cannot be observed: it is {symbols.RoleOf(line.Name) ?? "neither a state nor defined in terms of other names"}.",
                    $"{Suggest(line.Name, symbols.States.Keys)}Name the column and what it measures, as in \"observe cases = rho*I\"."
                );
            }

            if (!observables.TryAdd(line.Name, new(line.Name, resolver.Resolve(line.Value), line.Line)))
            {
                throw statements.Error(
                    line.Line,
                    $"{Quote(line.Name)} is already observed on line {observables[line.Name].Line}.",
                    "Keep one, or rename the other."
                );
            }
        }

        // `observe x` says no more than the state's own name does.
        return [.. observables.Values.Where(observable => observable.Value != symbols.States.GetValueOrDefault(observable.Name))];
    }

    private List<NoiseStatement> Noise()
    {
        var measurable = symbols.States.Keys.Union(statements.Observables.Select(observable => observable.Name)).ToHashSet();
        var lineOf = new Dictionary<string, int>();
        foreach (var (name, line) in statements.Noise.SelectMany(noise => noise.Names.Select(name => (name, noise.Line))))
        {
            if (!measurable.Contains(name))
            {
                throw statements.Error(
                    line,
                    $"{Quote(name)} is neither a state nor an observable.",
                    $"{Suggest(name, measurable)}Use the model's names: {List(measurable)}."
                );
            }

            if (!lineOf.TryAdd(name, line))
            {
                throw statements.Error(
                    line,
                    $"The noise of {Quote(name)} is already given on line {lineOf[name]}.",
                    "Name each column on one noise line."
                );
            }
        }

        return statements.Noise.ConvertAll(Noise);
    }

    private NoiseStatement Noise(NoiseLine line)
    {
        var (family, arguments) = (line.Family, line.Arguments.Select(resolver.Resolve).ToList());
        var form = $"Write it like {Quote($"noise {line.Names[0]} ~ {family.Example}")}";
        if (family.HasShape)
        {
            family = arguments is [{ IsConstant: true, Value: > 0 and var shape }, ..]
                ? family.WithShape(shape)
                : throw statements.Error(
                    line.Line,
                    $"{family.Name} noise needs its degrees of freedom, as a positive number.",
                    form + "."
                );
            arguments.RemoveAt(0);
        }

        return (arguments.FirstOrDefault(), family.ArgumentName) switch
        {
            (not null, null) => throw statements.Error(line.Line, $"{family.Name} noise takes no argument.", form + "."),
            (var given, var name)
                when family.NeedsKnownArgument && (given is null || given.DependsOn(Op.Parameter) || given.DependsOn(Op.State)) =>
                throw statements.Error(
                    line.Line,
                    $"{family.Name} noise needs a known {name}.",
                    form + ", where n is a number or an input."
                ),
            ({ IsConstant: true, Value: <= 0 }, var name) => throw statements.Error(
                line.Line,
                $"A noise {name} must be positive.",
                $"Give a positive {name}{(family.NeedsKnownArgument ? "" : ", or leave it out to estimate it")}."
            ),
            var (given, _) => new(line.Names, family, given, line.Line),
        };
    }
}
