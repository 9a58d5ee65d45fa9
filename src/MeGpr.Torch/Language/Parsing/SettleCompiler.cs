using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Checks the <c>settle</c> lines, and marks the known values as those from which the model settles.</summary>
internal sealed class SettleCompiler(Statements statements, SymbolTable symbols, Resolver resolver)
{
    public Settling Compile(SettleLine line, IReadOnlyList<Jump> jumps)
    {
        var held = new Dictionary<int, Expr>();
        foreach (var (name, value, _, _) in line.Held)
        {
            var input = symbols.Inputs.GetValueOrDefault(name)
                ?? throw statements.Error(
                    line.Line,
                    $"{Quote(name)} is not an input, so it cannot have another value while the model settles.",
                    $"{Suggest(name, symbols.Inputs.Keys)}Add {Quote($"input {name}")}, and give its later value in the table."
                );
            held[input.Index] = OfInputs(value, line.Line);
        }

        return new(line.Condition is null ? Expr.One : OfInputs(line.Condition, line.Line), held, jumps, line.Line);
    }

    public List<KnownValue> Starts(List<KnownValue> known)
    {
        if (statements.Settlings is not [var first, ..])
        {
            return known;
        }

        var time = known.Select(each => each.Time).DefaultIfEmpty().Min();
        return
            symbols
                .States.Keys.Where((_, d) => !known.Exists(each => each.State == d && each.Time == time && !each.Settles))
                .ToList()
                is [var open, ..] names
            ? throw statements.Error(
                first.Line,
                $"To settle, the model needs a value to start from for {List(names)}.",
                $"Give each a number or a parameter, as in {Quote(FormattableString.Invariant($"{open}({time}) = 1"))}, and no rate of 0."
            )
            : known.ConvertAll(each => each with { Settles = each.Time == time });
    }

    private Expr OfInputs(Formula formula, int line) =>
        resolver.Resolve(formula) is var value
        && Expr.InOrder(value).Exists(node => node.Op is Op.State or Op.Time or Op.Parameter)
            ? throw statements.Error(
                line,
                "Before its colon, a \"settle\" line may use only numbers and inputs.",
                "Let an input of 0 or 1 choose between parameters in the equations."
            )
            : value;
}
