using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Reads SBML's subset of MathML, and writes out the model's own functions where they are called.</summary>
/// <param name="file">For messages.</param>
/// <param name="functions">The <c>math</c> of each function definition.</param>
/// <param name="rateOf">The symbol for the rate at which a quantity changes.</param>
internal sealed class MathMLReader(
    string? file,
    IReadOnlyDictionary<string, XElement?> functions,
    Func<string, Place, MathNode> rateOf
)
{
    private const double Avogadro = 6.02214179e23; // As SBML level 3 fixes it.

    private static readonly (string?, string?)[] Complements = [("<", ">="), (">", "<="), ("<=", ">="), ("==", "!=")];

    private readonly Dictionary<string, (string[] Variables, MathNode Body)?> lambdas = [];
    private int depth;

    /// <summary>The lines of each piecewise that may have no value somewhere.</summary>
    public SortedSet<int> OpenPieces { get; } = [];

    /// <summary>Null if the element has no formula, which level 3 version 2 allows.</summary>
    /// <param name="owner">An element that may hold <c>math</c>.</param>
    /// <param name="lookUp">The meaning of an id, or null if it has none.</param>
    public MathNode? Read(XElement? owner, Func<string, MathNode?> lookUp) =>
        owner?.Elements().FirstOrDefault(each => each.Name.LocalName == "math")?.Elements().ToArray() switch
        {
            null or [] => null,
            [var only] => Node(only, lookUp),
            var several => throw PlaceOf(several[1]).Error("A <math> element holds more than one formula.", "Keep one."),
        };

    public Place PlaceOf(XElement element) => new(file, ((IXmlLineInfo)element).LineNumber);

    /// <summary>A number as XML writes it, or null.</summary>
    public static double? Number(string text) =>
        text.Trim() switch
        {
            "INF" or "+INF" or "inf" => double.PositiveInfinity,
            "-INF" or "-inf" => double.NegativeInfinity,
            var other => double.TryParse(other, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) ? value : null,
        };

    private static string SymbolOf(XElement csymbol) => csymbol.Attribute("definitionURL")?.Value.Trim().Split('/')[^1] ?? "";

    private static XElement Bare(XElement element) =>
        element.Name.LocalName == "semantics" && element.Elements().FirstOrDefault() is { } inner ? Bare(inner) : element;

    /// <summary>Whether one of two comparisons always holds.</summary>
    private static bool CoverAll(MathNode a, MathNode b) =>
        (Complements.Contains((a.Head, b.Head)) || Complements.Contains((b.Head, a.Head)))
        && a.Arguments.Select(each => each.Key).SequenceEqual(b.Arguments.Select(each => each.Key));

    private MathNode Node(XElement element, Func<string, MathNode?> lookUp)
    {
        if (++depth > ImportLimits.Depth)
        {
            throw PlaceOf(element)
                .Error(
                    $"Formulas and functions are nested more than {ImportLimits.Depth} deep.",
                    "Give their parts rules of their own."
                );
        }

        element = Bare(element);
        try
        {
            return element.Name.LocalName switch
            {
                "cn" => Constant(element),
                "ci" => lookUp(element.Value.Trim())
                    ?? throw PlaceOf(element)
                        .Error(
                            $"The formula uses {Quote(element.Value.Trim())}, which the model does not define there.",
                            "Correct the id, or declare it."
                        ),
                "csymbol" when SymbolOf(element) == "time" => MathNode.Time,
                "csymbol" when SymbolOf(element) == "avogadro" => Avogadro,
                "true" => 1,
                "false" => 0,
                "pi" => Math.PI,
                "exponentiale" => Math.E,
                "infinity" => double.PositiveInfinity,
                "notanumber" => double.NaN,
                "apply" => Apply(element, lookUp),
                "piecewise" => Piecewise(element, lookUp),
                _ => throw Unknown(element),
            };
        }
        catch (InputException fault) when (fault.Line is null)
        {
            throw PlaceOf(element).Error(fault.Cause, fault.Remedy);
        }
        finally
        {
            depth--;
        }
    }

    private InputException Unknown(XElement element) =>
        element.Name.LocalName == "csymbol"
            ? PlaceOf(element)
                .Unsupported(
                    $"The csymbol {Quote(SymbolOf(element))} is",
                    "Write the model without it, or in the model language."
                )
            : PlaceOf(element)
                .Error(
                    $"The MathML element {Quote(element.Name.LocalName)} is not known here, or has the wrong number of arguments.",
                    "Check the file with an SBML validator."
                );

    private double Constant(XElement element)
    {
        var parts = element.Nodes().OfType<XText>().Select(text => text.Value.Trim()).Where(text => text.Length > 0).ToArray();
        var value = (element.Attribute("type")?.Value, parts) switch
        {
            _ when element.Attribute("base") is { Value: not "10" } => null,
            ("e-notation", [var mantissa, var exponent]) => Number($"{mantissa}e{exponent}")
                ?? Number(mantissa) * Math.Pow(10, Number(exponent) ?? double.NaN),
            ("rational", [var top, var bottom]) => Number(top) / Number(bottom),
            (null or "real" or "integer" or "double", [var text]) => Number(text),
            _ => null,
        };
        return value
            ?? throw PlaceOf(element)
                .Error($"{Quote(element.Value.Trim())} is not a number.", "Write it in base 10, with a decimal point.");
    }

    private MathNode Piecewise(XElement element, Func<string, MathNode?> lookUp)
    {
        var parts = element.Elements().OrderBy(part => part.Name.LocalName == "otherwise").ToList();
        foreach (var (i, part) in parts.Index())
        {
            if (
                (part.Name.LocalName, part.Elements().Count()) != ("piece", 2)
                && (part.Name.LocalName, part.Elements().Count(), i + 1) != ("otherwise", 1, parts.Count)
            )
            {
                throw Unknown(part);
            }
        }

        List<MathNode> arguments = [.. parts.Elements().Select(each => Node(each, lookUp))];
        if (arguments is [.., _, var last] && arguments.Count % 2 == 0 && arguments.Exists(each => each.Value is null))
        {
            // Without an otherwise, SBML leaves the rest undefined. Most such pieces cover everything, and the others mean 0.
            if (last.Value is not (null or 0) || arguments.Where((_, i) => i % 2 == 1).Any(each => CoverAll(each, last)))
            {
                arguments.RemoveAt(arguments.Count - 1);
            }
            else
            {
                arguments.Add(0);
                OpenPieces.Add(PlaceOf(element).Line!.Value);
            }
        }

        return MathFunctions.Apply("piecewise", [.. arguments])!;
    }

    private MathNode Apply(XElement element, Func<string, MathNode?> lookUp)
    {
        var head = Bare(element.Elements().FirstOrDefault() ?? throw Unknown(element));
        var name = head.Name.LocalName;
        var qualifier = element
            .Elements()
            .FirstOrDefault(each => (name, each.Name.LocalName) is ("log", "logbase") or ("root", "degree"));
        MathNode[] arguments =
        [
            .. element.Elements().Skip(1).Where(each => each != qualifier).Select(each => Node(each, lookUp)),
        ];
        MathNode Qualifier(double usual) =>
            qualifier is null ? usual : Node(qualifier.Elements().FirstOrDefault() ?? qualifier, lookUp);
        return name switch
        {
            "ci" => Call(head, arguments),
            "apply" when arguments.Length == 0 => Node(head, lookUp), // Some tools write brackets so, and libSBML reads them.
            "csymbol" => SymbolOf(head) == "rateOf" && arguments is [{ Id: { } id }] ? rateOf(id, PlaceOf(head)) : null,
            "log" => MathFunctions.Apply(name, [.. arguments, Qualifier(10)]),
            "root" => MathFunctions.Apply(name, [.. arguments, Qualifier(2)]),
            _ => MathFunctions.Apply(name, arguments),
        } ?? throw Unknown(head);
    }

    private MathNode Call(XElement head, MathNode[] arguments)
    {
        var (name, place) = (head.Value.Trim(), PlaceOf(head));

        // Level 2 has no rateOf and no random numbers. COPASI and libSBML write a stub, whose annotation says what it stands for.
        foreach (var mark in functions.GetValueOrDefault(name)?.Parent?.Child("annotation")?.Elements() ?? [])
        {
            switch (mark.Name.NamespaceName, mark.Attribute("definition")?.Value.Split('/')[^1], arguments)
            {
                case ("http://sbml.org/annotations/symbols", "Derivative", [{ Id: { } id }]):
                    return rateOf(id, place);
                case ("http://sbml.org/annotations/distribution", _, _):
                    throw place.Unsupported(
                        $"Random numbers, such as {Quote(name)} draws, are",
                        "Put a parameter in their place."
                    );
            }
        }

        if (lambdas.TryAdd(name, null))
        {
            lambdas[name] = Lambda(name, place);
        }

        var (variables, body) = lambdas[name]
            ?? throw place.Error($"The function {Quote(name)} calls itself.", "SBML allows no recursion.");
        return variables.Length == arguments.Length
            ? body.Substitute(leaf => leaf.Id is null ? null : arguments[Array.IndexOf(variables, leaf.Id[1..])])
            : throw place.Error(
                $"The function {Quote(name)} takes {variables.Length} arguments, not {arguments.Length}.",
                "Correct the call."
            );
    }

    private (string[] Variables, MathNode Body) Lambda(string name, Place call)
    {
        if (
            functions.GetValueOrDefault(name)?.Elements().Select(Bare).FirstOrDefault() is not { Name.LocalName: "lambda" } lambda
            || lambda.Elements().Where(each => each.Name.LocalName != "bvar").ToArray() is not [var body]
        )
        {
            throw call.Error(
                $"The function {Quote(name)} has no definition.",
                $"{Suggest(name, functions.Keys)}Define it, or correct the id."
            );
        }

        // The mark keeps a variable apart from a quantity of the same id.
        string[] variables = [.. lambda.Elements().Where(each => each != body).Select(each => each.Value.Trim())];
        return (variables, Node(body, id => variables.Contains(id) ? MathNode.Symbol("$" + id) : null));
    }
}
