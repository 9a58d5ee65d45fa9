using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>Turns parameters into constants, and gives constants other values, without changing the model's text.</summary>
internal static class FixedValues
{
    public static void Apply(Statements statements, IReadOnlyDictionary<string, double> values)
    {
        statements.Params.RemoveAll(param => values.ContainsKey(param.Name));
        for (var f = 0; f < statements.Functions.Count; f++)
        {
            statements.Functions[f] = statements.Functions[f] with { IsFixed = values.ContainsKey(statements.Functions[f].Name) };
        }

        foreach (var (name, value) in values)
        {
            statements.Shorthands.RemoveAll(shorthand => shorthand.Name == name);
            statements.Shorthands.Add(new(name, new([new(Op.Constant, value)], 1), 1));
        }
    }

    /// <summary>The names that can be given a value: the parameters, and the constants that the model uses.</summary>
    public static List<string> NamesIn(Model model) =>
        [
            .. model.ParameterNames,
            .. model.FunctionNames,
            .. model.Shorthands.Where(each => each is { Value: not null, IsUsed: true }).Select(each => each.Name),
        ];

    public static void Check(Model model, string name, double value)
    {
        if (NamesIn(model) is var known && !known.Contains(name))
        {
            throw new InputException(
                $"{Quote(name)} is not a parameter or a constant of the model.",
                model.StateNames.Contains(name) ? $"Give a state's value in the model, as in {Quote($"{name}(0) = 1")}."
                    : name.Contains('[')
                        ? "A parameter is fixed in all experiments at once. For a value in each, make it an input."
                    : $"{Suggest(name, known)}It has {(known.Count == 0 ? "none" : List(known))}.",
                model.File
            );
        }

        RequireAllowed(model.Parameters.FirstOrDefault(parameter => parameter.Name == name), name, value);
    }

    /// <summary>Refuses a value that is not finite, or that lies outside the parameter's bounds.</summary>
    public static void RequireAllowed(Parameter? parameter, string name, double value)
    {
        if (!double.IsFinite(value))
        {
            throw new InputException($"The value given for {Quote(name)} is not a finite number.", "Give a finite number.");
        }

        if (value < parameter?.Lower || value > parameter?.Upper)
        {
            throw new InputException(
                FormattableString.Invariant(
                    $"{Quote(name)} is given {value}, outside its bounds, [{parameter.Lower}, {parameter.Upper}]."
                ),
                "Give a value within them, or widen them in the model."
            );
        }
    }
}
