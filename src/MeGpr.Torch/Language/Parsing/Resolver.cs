using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Turns formulas into expressions, with every shorthand written out.</summary>
internal sealed class Resolver(Statements statements, SymbolTable symbols, UnknownCompiler functions)
{
    // Stands for a name that the fit does not use, which only an unused shorthand or a constant can mention.
    private static readonly Expr Unused = Expr.Parameter(-1);

    // Stands for the derivative for which an equation is being solved.
    private static readonly Expr Unknown = Expr.Input(-1);

    private readonly Dictionary<string, Expr> resolved = [];
    private readonly List<string> underWay = [];

    public Expr Resolve(Formula formula) => Resolve(formula, unknown: null);

    /// <summary>With other meanings for some names, given their arguments. Null leaves a name its own.</summary>
    public Expr Resolve(Formula formula, Func<string, Expr[], Expr?> meaning) => Resolve(formula, unknown: null, meaning);

    /// <summary>The value of a shorthand, or the rate that an equation gives its highest derivative.</summary>
    public Expr Resolve(Definition definition) =>
        Once(definition.Name, definition.Line, () => definition.Implicit ? Solve(definition) : Resolve(definition.Value));

    /// <param name="formula">Numbers and named constants.</param>
    /// <param name="what">What it is for, to start a sentence.</param>
    public double Number(Formula formula, string what)
    {
        var value = Resolve(formula);
        if (value.IsConstant)
        {
            return value.Value;
        }

        var name = formula.Names.FirstOrDefault(name =>
            !Functions.Names.Concat(Functions.LaterNames).Contains(name) && !Lookup(name, formula.Line).IsConstant
        ) ?? formula.Names.First();
        throw statements.Error(
            formula.Line,
            $"{what} must be a known number, and {Quote(name)} is not.",
            "Write a number, or a constant that is defined like \"c = 2\"."
        );
    }

    private Expr Resolve(Formula formula, string? unknown, Func<string, Expr[], Expr?>? meaning = null)
    {
        var stack = new Stack<Expr>();
        foreach (var term in formula.Terms)
        {
            var operands = new Expr[
                term.Name is not null
                    ? term.Arguments
                    : term.Op switch
                    {
                        Op.Constant => 0,
                        Op.Negate => 1,
                        _ => 2,
                    }
            ];
            for (var i = operands.Length - 1; i >= 0; i--)
            {
                operands[i] = stack.Pop();
            }

            var value = (term.Name, operands) switch
            {
                (null, []) => term.Value,
                (null, _) => Expr.Apply(term.Op, operands[0], operands.ElementAtOrDefault(1)),
                (var name, [] or [{ Op: Op.Time }]) when name == unknown => Unknown,
                var (name, _) when meaning?.Invoke(name, operands) is { } meant => meant,
                (var name, []) => Lookup(name, formula.Line),
                var (name, _) => Call(name, operands, formula.Line),
            };
            if ((value.IsConstant && !double.IsFinite(value.Value)) || (term.Op == Op.Divide && operands[1].IsZero))
            {
                throw statements.Error(
                    formula.Line,
                    "Part of this expression is not a finite number.",
                    "Look for a division by zero, the log or root of a negative number, or a huge power."
                );
            }

            stack.Push(value);
        }

        return stack.Pop();
    }

    private Expr Lookup(string name, int line)
    {
        if (name == "t" || symbols.IsPi(name))
        {
            return name == "t" ? Expr.Time : Math.PI;
        }

        if (symbols.Definitions.TryGetValue(name, out var definition))
        {
            return Resolve(definition);
        }

        if (symbols.Functions.TryGetValue(name, out var function))
        {
            return Once(name, function.Line, () => functions.At(function, Lookup(function.Argument, function.Line)));
        }

        return symbols.States.GetValueOrDefault(name)
            ?? symbols.Inputs.GetValueOrDefault(name)
            ?? symbols.Parameters.GetValueOrDefault(name)
            ?? (Primes.Order(name) == 0 ? Unused : throw UndefinedDerivative(name, line));
    }

    private InputException UndefinedDerivative(string name, int line)
    {
        var stem = Primes.Stem(name);
        return symbols.States.ContainsKey(stem)
            ? statements.Error(
                line,
                $"{Quote(name)} is of higher order than the equation of {Quote(stem)}.",
                $"Use a lower derivative, or write the equation for {Quote(name)}."
            )
            : statements.Error(
                line,
                $"{Quote(name)} is used, but {Quote(stem)} has no equation.",
                $"{Suggest(stem, symbols.States.Keys)}Add the equation, or remove the prime."
            );
    }

    private Expr Call(string name, Expr[] arguments, int line)
    {
        if (Functions.Logic(name, arguments) is { } logic)
        {
            return logic;
        }

        if (statements.Functions.Find(each => each.Name == name) is { } function)
        {
            return arguments is not [var argument]
                    ? throw statements.Error(
                        line,
                        $"The unknown function {Quote(name)} takes one argument.",
                        $"Write {Quote(name)} or {Quote($"{name}({function.Argument})")}."
                    )
                : function.IsFixed || (argument.Op == Op.Time && function.Argument != "t") ? Lookup(name, line)
                : functions.At(function, argument);
        }

        if (Functions.Names.Contains(name) || (Functions.LaterNames.Contains(name) && symbols.RoleOf(name) is null))
        {
            return Functions.Call(name, arguments)
                ?? throw statements.Error(
                    line,
                    $"{Quote(name)} does not take {arguments.Length} argument{(arguments.Length == 1 ? "" : "s")}.",
                    $"Write it like {Functions.Usage(name)}, with decimal points in numbers."
                );
        }

        var isState = symbols.States.ContainsKey(name);
        return arguments switch
        {
            [{ Op: Op.Time }] when symbols.RoleOf(Primes.Stem(name)) is not null => Lookup(name, line),
            [{ IsConstant: true } time] when isState => KnownValue(name, time.Value, line),
            [var time] when isState && time.DependsOn(Op.Time) => Delayed(name, time, line),
            [var time] when symbols.Inputs.ContainsKey(name) && time.DependsOn(Op.Time) => throw statements.Error(
                line,
                $"The input {Quote(name)} is taken at another time than t, and only states can have delays.",
                $"Shift its column, or let a fast state follow it and delay that; for a product write {Quote($"{name}*(…)")}."
            ),
            _ when name == "if" => throw statements.Error(
                line,
                "The first argument of \"if\" is not a condition.",
                "Write it like \"if(x > 0, a, b)\"."
            ),
            _ => throw statements.Error(
                line,
                $"{Quote(name)} is not a function.",
                $"{Suggest(name, Functions.Names)}For a product write {Quote($"{name}*(…)")}{(arguments is [{ Op: Op.Time }] ? $", and for a data column add {Quote($"input {name}")}" : "")}. The functions are {string.Join(", ", Functions.Names.Concat(Functions.LaterNames))} and if."
            ),
        };
    }

    private Expr Delayed(string state, Expr time, int line)
    {
        var lag = -time.Rewrite(node => node.Op == Op.Time ? Expr.Zero : null);
        return !time.Derivative(Expr.Time).Is(1)
            || Expr.InOrder(time)
                .Exists(node => node.Op is Op.State or Op.Input || (node.Op is Op.Sign or Op.Floor && FeatureUse.Varies(node)))
                ? throw statements.Error(
                    line,
                    $"The delay of {Quote(state)} is not constant.",
                    $"Write it like {Quote($"{state}(t - tau)")}, with numbers and parameters in the delay; for a product write {Quote($"{state}*(…)")}."
                )
            : lag.Op == Op.Negate || (lag.IsConstant && lag.Value < 0)
                ? throw statements.Error(
                    line,
                    $"{Quote(state)} is taken at a later time than t, and a delay cannot look ahead.",
                    $"Write it like {Quote($"{state}(t - tau)")}."
                )
            : Expr.Apply(Op.Delay, symbols.States[state], lag);
    }

    private Expr KnownValue(string state, double time, int line)
    {
        var written = FormattableString.Invariant($"{state}({time})");
        var value = Once(written, line, () => statements.KnownValues.Find(known =>
                known.Name == state && Number(known.Time, "A time") == time
            )
                is { } known
                ? Resolve(known.Value)
            : statements.KnownValues.Exists(each => each.Name == state + "'" && !symbols.States.ContainsKey(each.Name))
                ? throw statements.Error(
                    line,
                    $"{Quote(written)} is used, but it is not known until {Quote(state)} has come to rest.",
                    "For a conserved total, let all its states start at rest, and give one of them the total as its value. They settle from there."
                )
            : throw statements.Error(
                line,
                $"{Quote(written)} is used, but no line gives it.",
                $"To estimate it, name it: {Quote($"{written} = {Primes.Stem(state)}0")}."
            ));
        return value.DependsOn(Op.Input) || value.DependsOn(Op.Time) || value.DependsOn(Op.State)
            ? throw statements.Error(
                line,
                $"{Quote(written)} is not made of numbers and parameters alone, so it cannot be used here.",
                "Write out its expression instead."
            )
            : value;
    }

    private Expr Solve(Definition equation)
    {
        var residual = Resolve(equation.Value, equation.Name);
        var coefficient = residual.Derivative(Unknown);
        return coefficient.IsZero || coefficient.DependsOn(Unknown)
            ? throw statements.Error(
                equation.Line,
                $"The equation is not linear in {Quote(equation.Name)}.",
                $"Rearrange it as {Quote($"{equation.Name} = …")}."
            )
            : -residual.Rewrite(node => node.IsSameVariable(Unknown) ? Expr.Zero : null) / coefficient;
    }

    private Expr Once(string name, int line, Func<Expr> resolve)
    {
        if (resolved.TryGetValue(name, out var value))
        {
            return value;
        }

        if (underWay.IndexOf(name) is >= 0 and var first)
        {
            var circle = first == underWay.Count - 1 ? "" : $", through {List(underWay.Skip(first + 1))}";
            throw statements.Error(
                line,
                $"{Quote(name)} is defined in terms of itself{circle}.",
                "Break the circle. A quantity that changes in time needs an equation such as \"x' = …\"."
            );
        }

        if (underWay.Count >= InputLimits.ExpressionDepth)
        {
            throw statements.Error(
                line,
                $"Shorthands are nested more than {InputLimits.ExpressionDepth} deep.",
                "Define each one before those that use it."
            );
        }

        underWay.Add(name);
        resolved[name] = value = resolve();
        underWay.RemoveAt(underWay.Count - 1);
        return value;
    }
}
