using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Gives the unknown functions their meanings: each is its level, or in an expansion that and a sum over its basis.</summary>
/// <param name="statements">The model.</param>
/// <param name="symbols">Its names.</param>
/// <param name="expansion">The functions with their bases and the places of their weights; empty for the levels alone.</param>
internal sealed class UnknownCompiler(Statements statements, SymbolTable symbols, IReadOnlyList<UnknownFunction> expansion)
{
    // Enough to show what each function depends on, so that a misplaced one is refused when the model is read.
    private static readonly FunctionBasis Trial = new(0, 1, new(1, 1));

    private readonly Structure structure = new();
    private readonly OrderedDictionary<(string Name, int Shape), (Expr Argument, Expr Value)> uses = [];

    /// <summary>Places the weights of each function after the model's own parameters.</summary>
    public static List<UnknownFunction> Plan(Model plain, IReadOnlyDictionary<string, FunctionBasis>? bases)
    {
        var (planned, next) = (new List<UnknownFunction>(), plain.Parameters.Count);
        foreach (var function in plain.Functions)
        {
            planned.Add(function with { Basis = bases?[function.Name] ?? Trial, FirstWeight = next });
            next += planned[^1].Basis.Count;
        }

        return planned;
    }

    public static IEnumerable<Parameter> WeightsOf(UnknownFunction function) =>
        function.Weights.Select(p => new Parameter(
            $"weight {p - function.FirstWeight + 1} of {function.Name}",
            double.NegativeInfinity,
            double.PositiveInfinity,
            null,
            null,
            false,
            function.Line
        )
        {
            IsDeclared = true,
            Function = function.Name,
        });

    public Expr At(UnknownLine line, Expr argument)
    {
        var level = symbols.Parameters.GetValueOrDefault(line.Name) ?? Expr.Parameter(-1);
        if (expansion.FirstOrDefault(each => each.Name == line.Name) is not { } function)
        {
            return level;
        }

        var key = (line.Name, structure.NumberOf(argument));
        if (!uses.TryGetValue(key, out var use))
        {
            uses[key] = use = (argument, function.Link.Moved(level, function.Basis.Sum(argument, function.FirstWeight)));
        }

        return use.Value;
    }

    /// <summary>Completes a model once all its formulas are resolved.</summary>
    public Model Finish(Model model, Resolver resolver)
    {
        List<UnknownFunction> functions =
        [
            .. expansion.Count > 0
                ? expansion.Select(function => Expanded(function, resolver))
                : statements.Functions.Where(line => !line.IsFixed).Select(line => Plain(line, model, resolver)),
        ];
        return functions.Count == 0
            ? model
            : model.With(
                [
                    .. model.Parameters.Select(
                        (each, p) => each with { Function = functions.Find(function => function.Level == p)?.Name }
                    ),
                ],
                functions
            );
    }

    private UnknownFunction Plain(UnknownLine line, Model model, Resolver resolver)
    {
        var (index, name) = (symbols.Parameters.IndexOf(line.Name), Quote(line.Name));
        var (level, argument) = (model.Parameters[index], resolver.Resolve(Formula.Of(line.Argument, line.Line)));
        return level.PerExperiment || level.Name != line.Name
                ? throw statements.Error(
                    level.Line,
                    $"The unknown function {name} does not support {(level.PerExperiment ? "\"per experiment\"" : "\"as\"")}.",
                    "All experiments share it. Multiply it by a parameter of each, or fit them one at a time."
                )
            : !FeatureUse.Varies(argument)
                ? throw statements.Error(
                    line.Line,
                    $"The argument of {name}, {Quote(line.Argument)}, is not t, an input, a state or a formula of those.",
                    $"{Suggest(line.Argument, symbols.States.Keys.Concat(symbols.Inputs.Keys))}For a column of the table, add {Quote($"input {line.Argument}")}."
                )
            : statements.Functions.Count > InputLimits.Functions
                ? throw statements.Error(
                    statements.Functions[^1].Line,
                    $"The model has more than {InputLimits.Functions} unknown functions, which is the limit.",
                    "Give some of them formulas."
                )
            : new(line.Name, line.Argument, index, new(level.Lower, level.Upper), line.Kernel, line.Line);
    }

    private UnknownFunction Expanded(UnknownFunction function, Resolver resolver)
    {
        // What only a derived quantity or an unused shorthand takes it at is no part of the fit.
        var taken = uses.Where(use => use.Key.Name == function.Name)
            .Select(use => use.Value.Argument)
            .Where(argument =>
                FeatureUse.Varies(argument)
                && !Expr.InOrder(argument)
                    .Exists(node => node.Index < 0 || (node.Op == Op.State && node.Index >= symbols.States.Count))
            )
            .DefaultIfEmpty(resolver.Resolve(Formula.Of(function.Argument, function.Line)))
            .ToList();
        return taken.Exists(argument => argument.DependsOn(Op.Increase))
            ? throw statements.Error(
                function.Line,
                $"The unknown function {Quote(function.Name)} does not support \"increase\" in its argument.",
                "Take it at a state, or at a rate."
            )
            : function with
            {
                Value = resolver.Resolve(Formula.Of(function.Name, function.Line)),
                Arguments = Expr.Rewrite(taken, node => node.Op == Op.Delay ? node.Left : null),
            };
    }
}
