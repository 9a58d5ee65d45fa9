using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Applies the clauses of every <c>param</c> line to the parameters.</summary>
internal sealed class ParameterCompiler(Statements statements, SymbolTable symbols, Resolver resolver)
{
    /// <param name="firstLines">The line on which each name first appears.</param>
    public List<Parameter> Compile(Dictionary<string, int> firstLines)
    {
        if (symbols.Parameters.Count > InputLimits.Parameters)
        {
            throw statements.Error(
                firstLines[symbols.Parameters.GetAt(InputLimits.Parameters).Key],
                $"The model has more than {InputLimits.Parameters} parameters, which is the limit.",
                "Give the known ones values."
            );
        }

        var parameters = symbols
            .Parameters.Keys.Select(name => new Parameter(
                name,
                double.NegativeInfinity,
                double.PositiveInfinity,
                null,
                null,
                false,
                firstLines[name]
            ))
            .ToList();
        foreach (var param in statements.Params)
        {
            var index = symbols.Parameters.IndexOf(param.Name) is >= 0 and var found ? found : throw NotAParameter(param);
            parameters[index] = Checked(
                param.Clauses.Aggregate(parameters[index] with { Line = param.Line, IsDeclared = true }, Apply)
            );
        }

        return parameters.GroupBy(parameter => parameter.Name).FirstOrDefault(named => named.Count() > 1) is { } twins
            ? throw statements.Error(
                twins.Max(twin => twin.Line),
                $"Two parameters would be reported as {Quote(twins.Key)}.",
                "Choose another name after \"as\"."
            )
            : parameters;
    }

    private InputException NotAParameter(ParamLine param) =>
        symbols.RoleOf(Primes.Stem(param.Name)) switch
        {
            not null when symbols.States.ContainsKey(param.Name) => statements.Error(
                param.Line,
                $"{Quote(param.Name)} is a state, not a parameter.",
                $"To bound its initial value, name it: {Quote($"{param.Name}(0) = x0")} and \"param x0 > 0\"."
            ),
            { } role when !symbols.Functions.ContainsKey(param.Name) => statements.Error(
                param.Line,
                $"{Quote(param.Name)} is {role}, so it is not estimated.",
                "Remove it from one of the two lines."
            ),
            null when param.Name is "t" or "pi" => statements.Error(
                param.Line,
                $"{Quote(param.Name)} is reserved.",
                "Choose another name."
            ),
            _ => statements.Error(
                param.Line,
                $"No equation uses {Quote(param.Name)}.",
                $"{Suggest(param.Name, symbols.Parameters.Keys)}Correct the name, or remove it."
            ),
        };

    private Parameter Apply(Parameter parameter, Clause clause) =>
        clause.Kind switch
        {
            ClauseKind.Lower => parameter with { Lower = Math.Max(parameter.Lower, Bound(clause.Arguments[0])) },
            ClauseKind.Upper => parameter with { Upper = Math.Min(parameter.Upper, Bound(clause.Arguments[0])) },
            ClauseKind.PerExperiment => parameter with { PerExperiment = true },
            ClauseKind.Start when parameter.Start is null => parameter with
            {
                Start = resolver.Number(clause.Arguments[0], "A start"),
            },
            ClauseKind.Prior when parameter.StatedPrior is null => WithPrior(parameter, clause),
            ClauseKind.Label => parameter with { Name = clause.Label! },
            _ => throw statements.Error(
                parameter.Line,
                $"{Quote(parameter.Name)} has two {(clause.Kind == ClauseKind.Start ? "starts" : "priors")}.",
                "Keep one."
            ),
        };

    private double Bound(Formula formula) =>
        formula.Terms is [{ Name: "inf" or "Inf" }] or [{ Name: "inf" or "Inf" }, { Op: Op.Negate }]
        && symbols.RoleOf(formula.Terms[0].Name!) is null
            ? (formula.Terms.Count == 1 ? double.PositiveInfinity : double.NegativeInfinity)
            : resolver.Number(formula, "A bound");

    private Parameter WithPrior(Parameter parameter, Clause clause)
    {
        var kind = clause.Prior!;
        var prior = kind.Make([
            .. clause.Arguments.Select((formula, i) => resolver.Number(formula, $"A prior's {kind.Arguments[i]}")),
        ]);
        return prior.Fault is { } fault
            ? throw statements.Error(
                parameter.Line,
                $"The prior of {Quote(parameter.Name)} has {fault}.",
                $"Write it like {kind.Usage}."
            )
            : parameter with
            {
                StatedPrior = prior is LogScalePrior onLog ? onLog with { IsLinear = clause.IsLinear } : prior,
                Lower = Math.Max(parameter.Lower, prior.Support.Lower),
                Upper = Math.Min(parameter.Upper, prior.Support.Upper),
            };
    }

    private Parameter Checked(Parameter parameter)
    {
        var (name, range) = (Quote(parameter.Name), FormattableString.Invariant($"[{parameter.Lower}, {parameter.Upper}]"));
        return parameter switch
        {
            _ when parameter.Lower >= parameter.Upper => throw statements.Error(
                parameter.Line,
                $"The bounds of {name}, {range}, leave it no room.",
                $"Put the lower bound first; to fix it, write {Quote($"{parameter.Name} = …")} instead."
            ),
            { Start: { } start } when start < parameter.Lower || start > parameter.Upper => throw statements.Error(
                parameter.Line,
                $"The start of {name} is outside its bounds, {range}.",
                "Move the start, or widen the bounds."
            ),
            { Prior: { } prior, Start: { } start } when !double.IsFinite(prior.Term(start).Deviance) => throw statements.Error(
                parameter.Line,
                FormattableString.Invariant($"{name} starts at {start}, which its prior rules out."),
                "Give a start inside the prior's range."
            ),
            _ => parameter,
        };
    }
}
