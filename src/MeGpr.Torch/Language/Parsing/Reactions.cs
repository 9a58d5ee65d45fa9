using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>One direction of a reaction.</summary>
/// <param name="Changes">How much of each species it makes each time; negative for what it takes.</param>
/// <param name="Rate">How often it runs.</param>
/// <param name="Text">The rate, as an equation shows it.</param>
/// <param name="Line">Of the model.</param>
internal sealed record Reaction(OrderedDictionary<string, double> Changes, Formula Rate, string Text, int Line);

/// <summary>Reads reactions, and sums them into the equations of their species.</summary>
internal static class Reactions
{
    private const string Form =
        "Write a reaction like \"E + S <-> ES : kon, koff\", \"2 P -> D : kd\" or \"S => P : Vm*S/(Km + S)\".";

    private static readonly string[] Arrows = ["->", "<->", "=>"];

    public static bool IsReaction(List<Token> tokens) =>
        tokens.TakeWhile(token => !token.Is("=", ":")).Any(token => token.Is(Arrows));

    public static void Read(TokenReader reader, Statements statements)
    {
        var (line, taken) = (reader.Current.Line, Side(reader));
        var arrow = reader.Accept(Arrows) ? reader.Previous.Text : throw reader.Expected("\"+\" or an arrow", Form);
        var made = Side(reader);
        reader.Expect(":", Form);
        if (taken.Count + made.Count == 0)
        {
            throw reader.Error("The reaction has no species.", Form);
        }

        Add(taken, made);
        if (arrow == "<->")
        {
            reader.Expect(",", "A reaction that runs both ways takes two constants, as in \"A <-> B : kf, kb\".");
            Add(made, taken);
        }

        void Add(OrderedDictionary<string, double> from, OrderedDictionary<string, double> to)
        {
            var (first, rate) = (reader.Position, FormulaParser.Read(reader));
            var text = reader.TextFrom(first);
            text =
                rate.Terms[^1] is { Name: null, Op: Op.Add or Op.Subtract or Op.Negate } || text[0] is '-' or '+'
                    ? $"({text})"
                    : text;
            foreach (var (species, order) in arrow == "=>" ? [] : from)
            {
                rate = rate.Combine(Op.Multiply, Formula.Of(species, line).Combine(Op.Power, Number(order, line)));
                text += order == 1 ? $"*{species}" : FormattableString.Invariant($"*{species}^{order}");
            }

            var changes = from
                .Keys.Union(to.Keys)
                .Select(species => KeyValuePair.Create(species, to.GetValueOrDefault(species) - from.GetValueOrDefault(species)));
            statements.Reactions.Add(new(new(changes), rate, text, line));
        }
    }

    /// <summary>Adds an equation for each species, and returns them as text. One that is an input or is defined is held as it is.</summary>
    public static List<string> AddEquations(Statements statements)
    {
        var (texts, written) = (new List<string>(), statements.Equations.ToList());
        var held = statements
            .Inputs.Select(input => input.Name)
            .Concat(statements.Shorthands.Select(shorthand => shorthand.Name))
            .ToHashSet();
        foreach (
            var species in statements
                .Reactions.SelectMany(reaction =>
                    reaction.Changes.Select(change => (change.Key, Count: change.Value, Reaction: reaction))
                )
                .GroupBy(part => part.Key)
        )
        {
            var (line, parts) = (species.First().Reaction.Line, species.Where(part => part.Count != 0).ToList());
            if (written.Find(equation => Primes.Stem(equation.Name) == species.Key) is { } own && parts.Count > 0)
            {
                throw statements.Error(
                    own.Line,
                    $"{Quote(species.Key)} has both an equation and a reaction, on line {parts[0].Reaction.Line}.",
                    $"Write this equation's terms as reactions too, like {Quote($"=> {species.Key} : …")}, or put the reactions' terms in the equation."
                );
            }

            if (!held.Contains(species.Key) && !written.Exists(equation => Primes.Stem(equation.Name) == species.Key))
            {
                var terms = parts.SelectMany(part =>
                    Number(Math.Abs(part.Count), line)
                        .Combine(Op.Multiply, part.Reaction.Rate)
                        .Terms.Append(new(part.Count < 0 ? Op.Subtract : Op.Add))
                );
                statements.Equations.Add(new(Primes.Add(species.Key, 1), new([new(Op.Constant), .. terms], line), line));
                var sum = string.Concat(
                    parts.Select(part =>
                        FormattableString
                            .Invariant($" {(part.Count < 0 ? '-' : '+')} {Math.Abs(part.Count)}*{part.Reaction.Text}")
                            .Replace(" 1*", " ", StringComparison.Ordinal)
                    )
                );
                texts.Add($"{species.Key}' = {(sum.Length == 0 ? "0" : (sum[1] == '-' ? "-" : "") + sum[3..])}");
            }
        }

        // States come in the order in which the text brings them up.
        List<Definition> ordered = [.. statements.Equations.OrderBy(equation => equation.Line)];
        statements.Equations.Clear();
        statements.Equations.AddRange(ordered);
        return texts;
    }

    private static Formula Number(double value, int line) => new([new(Op.Constant, value)], line);

    private static OrderedDictionary<string, double> Side(TokenReader reader)
    {
        var side = new OrderedDictionary<string, double>();
        if (reader.Current.Is([.. Arrows, ":"]) || (reader.Peek(1).Is([.. Arrows, ":"]) && reader.Accept("0")))
        {
            return side;
        }

        do
        {
            var count =
                reader.Current.Kind == TokenKind.Number
                    ? double.Parse(reader.Take().Text, System.Globalization.CultureInfo.InvariantCulture)
                    : 1;
            _ = reader.Previous.Kind == TokenKind.Number && reader.Accept("*");
            var name =
                reader.Current.IsDerivative || !(count > 0 && double.IsFinite(count))
                    ? throw reader.Expected("a species", Form)
                    : reader.TakeName(Form);
            side[name] = side.GetValueOrDefault(name) + count;
        } while (reader.Accept("+"));

        return side;
    }
}
