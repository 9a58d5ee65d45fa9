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

    /// <summary>The second operand where the first is not zero; else zero, even if the second does not exist.</summary>
    When,

    /// <summary>A state's value earlier by the second operand. The solver supplies it.</summary>
    Delay,
    Negate,
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Tanh,
    Abs,
    Atan,
    Asin,
    Acos,

    /// <summary>−1, 0 or 1. Every condition is made of these, and the solver stops wherever one changes.</summary>
    Sign,

    /// <summary>The solver stops at its steps too.</summary>
    Floor,

    /// <summary>How much the operand has grown since the experiment's previous row. A problem turns it into a state.</summary>
    Increase,

    /// <summary>1 above zero, else 0. Only derivatives of abs, min and max contain it.</summary>
    Step,
}
