namespace MeGpr.Torch.Expressions;

/// <summary>What a node of an <see cref="Expr"/> computes.</summary>
internal enum Op
{
    Constant,
    Time,
    State,
    Parameter,
    Input,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Negate,
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Tanh,
    Abs,

    /// <summary>1 above zero, else 0. Only derivatives of abs, min and max contain it.</summary>
    Step,
}
